// A user's program with what release 0.2 added. Never edit this file. It writes into the current folder.

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numbers>
#include <rastrum/lift.hpp>
#include <rastrum/ops.hpp>
#include <rastrum/options.hpp>
#include <rastrum/raster.hpp>
#include <rastrum/rastrum.hpp>

namespace {

using namespace rastrum;

void check(bool holds, const char* what) {
  if (!holds) throw Error(what);
}

void draw_and_lift() {
  Mesh mesh;
  mesh.positions = {{-1, -1, -2}, {1, -1, -2}, {1, 1, -2}, {-1, 1, -2}};
  mesh.triangles = {{0, 1, 2}, {0, 2, 3}};
  mesh.color_mix = ColorMix::precedence;
  mesh.face_properties["class"] = Property{std::vector<std::int32_t>{7, 9}};
  const Scene scene(mesh);
  Renderer renderer(scene);
  const Camera front = Camera::perspective({8, 8}, std::numbers::pi / 2);
  const std::vector<InstancePose> poses{{.transform = glm::dmat4(1.0), .hidden = false}};
  const Frame frame = renderer.render(front, {.layers = Layer::distance | Layer::uv | Layer::labels,
                                              .cull = Cull::automatic,
                                              .peel = 0,
                                              .alpha_cutoff = 0.5F,
                                              .point_size = 1,
                                              .point_radius = 0,
                                              .label_from = "class",
                                              .poses = poses});
  check(std::abs(frame.distance.data()[36] - std::sqrt(4.125)) < 1e-6 && !frame.uv.empty(), "layers");
  const std::vector cameras(2, Camera::equirectangular({8, 4}));
  check(cameras[0].is_panoramic() && renderer.render_stacked(cameras).color.height() == 8, "a stack");
  check(front.resized({4, 4}).ray({2, 2}) == glm::dvec3(0, 0, -1) && fits_camera({4, 4}, front), "a ray");

  const std::vector<glm::dvec3> points{{0, 0, -2.05}, {0, 0, -3}};
  check(renderer.visible(front, points, {.tolerance = 0.1}) == std::vector<std::uint8_t>{1, 0}, "points");
  check(renderer.visible(front, Elements::faces) == std::vector<std::uint8_t>{1, 1}, "faces");
  save(frame.labels, "labels.png");
  check(load_raster_header("labels.png").size == front.size(), "a header");
  const LiftOptions voting{.onto = Elements::faces, .reduce = Reduce::vote};
  Lift lift(renderer, voting), other(renderer, voting);
  lift.add(front, raster_of(frame.labels));
  other.add(front, load_raster("labels.png", RasterKind::labels));
  lift.merge(other.partial());
  check_output(Elements::faces, "voted.npy");
  save(lift.result(), scene, "voted.npy");
  check(load_labels("voted.npy") == std::vector<std::int32_t>{7, 9}, "a vote");
}

void differentiate() {
  ops::Context context({.device = Device::cpu(), .threads = 1});
  const std::vector<float> corners{-1, -1, 0, 1, 3, -1, 0, 1, -1, 3, 0, 1}, ones(16, 1);
  const std::vector<std::int32_t> indices{0, 1, 2};
  std::vector<float> rast(64), out(16), gradient(3);
  const ops::Indices tri{indices.data(), {1, 3}};
  context.rasterize({.pos = {corners.data(), {1, 3, 4}}, .tri = tri}, {rast.data(), {1, 4, 4, 4}});
  const ops::Interpolation in{.attr = {ones.data(), {3, 1}}, .rast = {rast.data(), {1, 4, 4, 4}}, .tri = tri};
  context.interpolate(in, {out.data(), {1, 4, 4, 1}});
  context.interpolate_backward(in, {ones.data(), {1, 4, 4, 1}}, {}, {gradient.data(), {3, 1}});
  context.wait();
  check(out == ones && gradient == std::vector<float>{8, 4, 4}, "gradients");
}

}  // namespace

int main() try {
  draw_and_lift();
  differentiate();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
