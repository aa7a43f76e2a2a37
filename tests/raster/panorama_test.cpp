// Cameras that see all round, against the geometry of a box.

#include <glm/geometric.hpp>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

const glm::dvec3 box_eye(0.3, -0.2, 0.1);

/// The walls of [-1, 1]^3, each of side x side quads.
Mesh box_room(int side) {
  Mesh mesh;
  for (int wall = 0; wall < 6; ++wall) {
    const auto at = [&](int i, int j) {
      glm::vec3 p;
      p[wall / 2] = wall % 2 == 0 ? 1 : -1;
      p[(wall / 2 + 1) % 3] = static_cast<float>(2.0 * i / side - 1);
      p[(wall / 2 + 2) % 3] = static_cast<float>(2.0 * j / side - 1);
      return p;
    };
    for (int i = 0; i < side; ++i) {
      for (int j = 0; j < side; ++j)
        support::add_quad(mesh, at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1));
    }
  }
  return mesh;
}

double distance_to_wall(const glm::dvec3& ray) {
  const glm::dvec3 to_walls = (1.0 - box_eye * glm::sign(ray)) / glm::abs(ray);
  return std::min({to_walls.x, to_walls.y, to_walls.z});
}

Camera in_box(const Camera& camera) { return camera.look_at(box_eye, {1, 0.4, -0.7}); }

std::vector<Camera> wide_cameras() {
  std::vector<Camera> cameras;
  for (const Size size : {Size{260, 130}, {37, 23}, {2, 1}, {1, 1}})
    cameras.push_back(in_box(Camera::equirectangular(size)));
  for (const Lens& lens :
       {Lens{.model = LensModel::fisheye, .radial = {0.01}, .tangential = {0.001, 0.002}},
        Lens{.model = LensModel::equisolid}, Lens{.model = LensModel::unified, .alpha = 0.55},
        Lens{.model = LensModel::division, .kappa = -0.5}})
    cameras.push_back(in_box(Camera::from_intrinsics({110, 90}, {20, 21, 55, 45}, lens)));
  return cameras;
}

TEST_P(EveryBackend, WideCamerasShowWhatEachRayHitsWithoutACrack) {
  for (const int side : {1, 14}) {
    const Scene room(box_room(side));
    for (const Camera& camera : wide_cameras()) {
      const Frame frame = draw(room, camera);
      const glm::dvec3 axis = -glm::dvec3(glm::transpose(camera.view_matrix())[2]);
      std::size_t behind = 0;
      for_each_pixel(camera.size(), [&](int column, int row) {
        const auto ray = camera.ray({column + 0.5, row + 0.5});
        ASSERT_EQ(frame.mask.at(column, row), ray.has_value()) << column << ", " << row;
        if (!ray) return;
        const double distance = distance_to_wall(*ray), along = glm::dot(*ray, axis);
        behind += along < 0 ? 1 : 0;
        EXPECT_NEAR(frame.distance.at(column, row), distance, 2e-3);
        EXPECT_NEAR(frame.depth.at(column, row), camera.is_panoramic() ? distance : distance * along, 2e-3);
      });
      EXPECT_TRUE(behind > 0 || camera.size().width <= 2);
    }
  }
}

TEST_P(EveryBackend, APanoramasMiddleLooksAheadAndItsTopUp) {
  const Frame frame = draw(Scene(box_room(1)), Camera::equirectangular({36, 19}), depth_and_ids);
  const auto wall = [&](int column, int row) { return frame.ids.at(column, row) / 2; };
  EXPECT_EQ(
      (std::array{wall(18, 9), wall(27, 9), wall(9, 9), wall(0, 9), wall(35, 9), wall(5, 0), wall(5, 18)}),
      (std::array{5, 0, 1, 4, 4, 2, 3}));
}

TEST_P(EveryBackend, AWideCamerasRangeIsThatOfItsDepth) {
  const Scene room(box_room(9));
  const std::vector<Camera> cameras = wide_cameras();
  for (const Camera& camera : {cameras[0].with_range(0.9, 1.4), cameras[0].with_range(0.1, 9),
                               cameras[4].with_range(0, 0.6), cameras[4].with_range(0.2)}) {
    const Frame whole = draw_reference(room, camera.with_range(0)), cut = draw(room, camera);
    for_each_pixel(camera.size(), [&](int column, int row) {
      const double depth = whole.depth.at(column, row), near = camera.near() == 0 ? -infinity : camera.near();
      if (std::abs(depth - near) < 1e-3 || std::abs(depth - camera.far()) < 1e-3) return;
      EXPECT_EQ(cut.mask.at(column, row), whole.mask.at(column, row) && depth > near && depth < camera.far())
          << depth;
    });
  }
}

TEST_P(EveryBackend, DistanceIsAlongTheRayOfEveryCamera) {
  const Scene room(box_room(3));
  for (const Camera& camera :
       {in_box(Camera::from_intrinsics({60, 40}, {30, -35, 20, 25, 4})),
        in_box(Camera::from_intrinsics({60, 40}, {40, 40, 30, 20}, {.radial = {0.1}}))}) {
    const Frame frame = draw(room, camera, {.layers = Layer::distance});
    for_each_pixel(camera.size(), [&](int column, int row) {
      EXPECT_NEAR(frame.distance.at(column, row),
                  distance_to_wall(camera.ray({column + 0.5, row + 0.5}).value()), 1e-3);
    });
  }
  EXPECT_EQ(draw(Scene(square(-3)), Camera::orthographic({2, 2}, 0, 1, 0, 1)).distance.at(1, 0), 3);
}

TEST(Frame, DepthBehindAFisheyeLeadsBackToTheSurface) {
  const Scene room(box_room(2));
  for (const Camera& camera : wide_cameras()) {
    const Frame frame = Renderer(room).render(camera, depth_and_ids);
    const std::vector<glm::dvec3> points = depth_to_points(camera, frame.depth);
    ASSERT_EQ(std::ssize(points),
              std::ranges::count_if(frame.depth.pixels(), [](float depth) { return depth != 0; }));
    const auto on_wall = std::ranges::count_if(points, [](const glm::dvec3& p) {
      return std::abs(std::max({std::abs(p.x), std::abs(p.y), std::abs(p.z)}) - 1) < 0.01;
    });
    // At right angles to the axis, depth says little of the distance.
    EXPECT_GE(static_cast<double>(on_wall), 0.98 * static_cast<double>(points.size()));
  }
}

}  // namespace
}  // namespace rastrum
