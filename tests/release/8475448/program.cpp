// A user's program, written against release 8475448. Never edit this file. It uses what 0.2's program leaves
// out.

#include <algorithm>
#include <cmath>
#include <iostream>
#include <rastrum/rastrum.hpp>

namespace {

using namespace rastrum;

void check(bool holds, const char* what) {
  if (!holds) throw Error(what);
}

void lift_with_weights() {
  Mesh mesh;
  mesh.positions = {{-1, -1, -2}, {1, -1, -2}, {1, 1, -2}, {-1, 1, -2}};
  mesh.triangles = {{0, 1, 2}, {0, 2, 3}};
  Renderer renderer{Scene(mesh)};
  const Camera front = Camera::from_intrinsics({8, 8}, {4, 4, 4, 4}).look_at({0, 0, 0}, {0, 0, -1});
  const Image<float> values(front.size()), weights(front.size());
  std::ranges::fill(values.pixels(), 5.0F);
  std::ranges::fill(weights.pixels(), 0.5F);
  Lift lift(renderer, {Elements::faces, Reduce::mean});
  lift.add(front, raster_of(values), raster_of(weights));
  const LiftResult result = lift.result();
  check(result.values == std::vector<float>{5, 5} && result.weights[0] + result.weights[1] == 8, "a mean");
  const std::vector<InstancePose> gone{{.hidden = true}};
  const VisibilityOptions options{Cull::none, 0.5F, 0, gone};
  check(renderer.visible(front, Elements::faces, options) == std::vector<std::uint8_t>{0, 0}, "poses");
}

void peel_and_blend() {
  ops::Context context({.device = Device::cpu()});
  const std::vector<float> corners{-1, -1, 0, 1, 3, -1, 0, 1, -1, 3, 0, 1,
                                   -2, -2, 1, 2, 6, -2, 1, 2, -2, 6, 1, 2};
  const std::vector<std::int32_t> indices{0, 1, 2, 3, 4, 5};
  std::vector<float> first(16), second(16), blended(16), coarse(4);
  ops::Rasterization in{.pos = {corners.data(), {6, 4}}, .tri = {indices.data(), {2, 3}}};
  in.ranges = std::vector<ops::Range>{{0, 2}};
  context.rasterize(in, {first.data(), {1, 2, 2, 4}});
  in.previous = {first.data(), {1, 2, 2, 4}};
  context.rasterize(in, {second.data(), {1, 2, 2, 4}});
  check(first[3] == 1 && second[2] == 0.5F && second[3] == 2, "two layers");

  std::vector<std::int32_t> twins(6), silhouettes(8);
  context.find_topology(in.tri, {twins.data(), {2, 3}});
  context.antialias({in.previous, in.previous, in.pos, in.tri}, {twins.data(), {2, 3}},
                    {blended.data(), {1, 2, 2, 4}}, {silhouettes.data(), {1, 2, 2, 2}});
  context.downsample(in.previous, {coarse.data(), {1, 1, 1, 4}});
  check(blended == first && coarse[3] == 1, "antialiasing and mipmaps");
}

}  // namespace

int main() try {
  lift_with_weights();
  peel_and_blend();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
