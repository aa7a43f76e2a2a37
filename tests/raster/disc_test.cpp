// Points as discs, against their definitions.

#include <glm/geometric.hpp>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

std::vector<Camera> disc_cameras() {
  const Size size{70, 50};
  return {Camera::from_intrinsics(size, {50, -60, 30, 28, 5}),
          Camera::orthographic(size, -1, 1, -0.5, 0.5),
          Camera::from_intrinsics(size, {50, 50, 35, 25}, {.radial = {0.1}, .tangential = {0.01, 0}}),
          Camera::from_intrinsics(size, {40, 40, 35, 25}, {.model = LensModel::fisheye}),
          Camera::from_intrinsics(size, {15, 15, 35, 25}, {.model = LensModel::fisheye}),
          Camera::equirectangular(size)};
}

/// All round the origin, with some at the seam and the poles of a panorama.
Mesh loose_points() {
  Mesh mesh{.positions = make_soup(60, 0.1F, 0.3F, 5).positions};
  mesh.positions.insert(mesh.positions.end(), {{0, 0.1, 0.4}, {0, 0.5, 0}, {0, -0.5, 0}, {NAN, 0, -1}});
  return mesh;
}

/// `reach` is how far inside the disc of a point a pixel's centre is, or negative; `slack` is in its unit.
template <class Reach>
void expect_nearest_discs(const Frame& frame, const Camera& camera, double slack, const Reach& reach) {
  const Mesh mesh = loose_points();
  const bool is_planar = camera.intrinsics().fx > 20;
  for_each_pixel(camera.size(), [&](int column, int row) {
    const glm::dvec2 center(column + 0.5, row + 0.5);
    const std::int32_t shown = frame.ids.at(column, row);
    const auto remoteness = [&](const glm::dvec3& p) { return is_planar ? -p.z : glm::length(p); };
    for (std::int32_t id = 0; id < std::ssize(mesh.positions) - 1; ++id) {
      const glm::dvec3 p = mesh.positions[id];
      const auto image = camera.project(p);
      if (!image) continue;
      const glm::dvec2 from_center = glm::abs(glm::dvec2(*image) - center);
      if (id == shown) {
        EXPECT_TRUE(reach(p, center) > -slack ||
                    (from_center.y < 0.501 && std::fmod(from_center.x + 0.501, 70) < 1.002))
            << id;
        if (is_planar || camera.is_panoramic()) {
          EXPECT_NEAR(frame.depth.at(column, row), image->z, 1e-6);
        }
      } else if (reach(p, center) > slack) {
        ASSERT_GE(shown, 0) << id << " at " << column << ", " << row;
        if (is_planar || camera.is_panoramic()) {
          EXPECT_LE(remoteness(mesh.positions[shown]), remoteness(p) + 1e-6);
        }
      }
    }
  });
}

TEST_P(EveryBackend, ADiscOfASizeIsRoundInTheImage) {
  for (const Camera& camera : disc_cameras()) {
    for (const float size : {2.5F, 11.0F}) {
      const Frame frame = draw(Scene(loose_points()), camera, {.layers = every_layer, .point_size = size});
      expect_nearest_discs(frame, camera, 1e-4, [&](const glm::dvec3& p, const glm::dvec2& center) {
        glm::dvec2 offset = glm::abs(glm::dvec2(camera.project(p).value()) - center);
        if (camera.is_panoramic()) offset.x = std::min(offset.x, 70 - offset.x);
        return size / 2 - glm::length(offset);
      });
    }
  }
}

TEST_P(EveryBackend, ADiscOfARadiusHoldsTheRaysThatPassWithinIt) {
  for (const Camera& camera : disc_cameras()) {
    for (const float radius : {0.02F, 0.12F}) {
      const Frame frame =
          draw(Scene(loose_points()), camera, {.layers = every_layer, .point_radius = radius});
      expect_nearest_discs(frame, camera, 1e-3, [&](const glm::dvec3& p, const glm::dvec2& center) {
        if (camera.lens().model == LensModel::perspective)
          return radius - glm::distance(camera.unproject(center, -p.z).value(), p);
        const glm::dvec3 ray = camera.ray(center).value();
        return glm::dot(ray, p) > 0 ? radius - glm::distance(ray * (glm::dot(p, p) / glm::dot(ray, p)), p)
                                    : -1;
      });
    }
  }
}

TEST_P(EveryBackend, DiscsCloseAScannedWall) {
  Mesh wall;
  for (int i = 0; i < 41 * 41; ++i)
    wall.positions.emplace_back(glm::vec2(i % 41 - 20, std::div(i, 41).quot - 20) * 0.1F, -2);
  const Camera camera = Camera::perspective({64, 64}, 1);
  const auto covered_with = [&](float size, float radius) {
    return covered(
        draw(Scene(wall), camera, {.layers = Layer::ids, .point_size = size, .point_radius = radius}));
  };
  EXPECT_LT(covered_with(1, 0), 64 * 64 / 4);
  EXPECT_EQ(covered_with(4.2F, 0), 64 * 64);
  EXPECT_EQ(covered_with(1, 0.071F), 64 * 64);
  expect_error<InvalidArgument>("point_size", [&] { covered_with(0, 0); });
  expect_error<InvalidArgument>("point_radius", [&] { covered_with(1, NAN); });
}

}  // namespace
}  // namespace rastrum
