#include <algorithm>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

/// A grid of two triangles a cell, seen through pixels of 2 x 2 cells whose centres lie in known triangles.
void expect_grid_ids(std::uint32_t side) {
  Mesh mesh;
  mesh.positions.reserve(std::size_t{side + 1} * (side + 1));
  mesh.triangles.reserve(std::size_t{2} * side * side);
  for (std::uint32_t y = 0; y <= side; ++y) {
    for (std::uint32_t x = 0; x <= side; ++x) {
      mesh.positions.emplace_back(x, y, -1 - static_cast<float>(x));
      const std::uint32_t corner = y * (side + 1) + x;
      if (x < side && y < side)
        mesh.triangles.insert(mesh.triangles.end(), {{corner, corner + 1, corner + side + 2},
                                                     {corner, corner + side + 2, corner + side + 1}});
    }
  }
  const int pixels = static_cast<int>(side / 2);
  const Camera camera = Camera::orthographic({pixels, pixels}, 0.25, side + 0.25, 0.75, side + 0.75);
  const Frame frame = Renderer(Scene(std::move(mesh))).render(camera, depth_and_ids);
  std::size_t wrong = 0;
  for (int row = 0; row < pixels; ++row) {
    for (int column = 0; column < pixels; ++column) {
      const std::int64_t x = 2 * column + 1, y = side - 1 - 2 * row;
      wrong += frame.ids.at(column, row) == 2 * (y * side + x) + 1 &&
                       std::abs(frame.depth.at(column, row) - (1.25 + static_cast<double>(x))) < 0.01
                   ? 0
                   : 1;
    }
  }
  EXPECT_EQ(wrong, 0);
  EXPECT_EQ(frame.ids.at(pixels - 1, 0), 2 * side * side - 1);
}

TEST(Large, IdsAbove2To24AreExact) { expect_grid_ids(3000); }

TEST(Slow, AHundredMillionTrianglesRenderRight) { expect_grid_ids(7072); }

TEST(Large, AnImageOf16384ASideIsRight) {
  const Frame frame = Renderer(Scene(square(-2)))
                          .render(Camera::from_intrinsics({16384, 16384}, {16000, 16000, 8192, 8192}),
                                  {.layers = Layer::mask});
  EXPECT_EQ(std::ranges::count(frame.mask.pixels(), true), 16000 * 16000);
  EXPECT_TRUE(frame.mask.at(192, 192) && frame.mask.at(16191, 16191) && !frame.mask.at(16192, 16191));
}

TEST(Large, APreparedMeshTakesAtMost20BytesATriangle) {
  const Scene scene(support::shuffled(make_sphere(500, 0.1F)));
  EXPECT_LE(Engine(scene, {.device = Device::cpu()}).prepared_bytes(), 20 * scene.triangle_count());
}

}  // namespace
}  // namespace rastrum
