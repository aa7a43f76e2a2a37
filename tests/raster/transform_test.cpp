// The planner builds its matrices from a camera's intrinsics. They are those of OpenGL's pipeline.

#include "backends/reference.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

TEST(Planner, ItsTransformIsTheFrustumMatrixAndTheViewport) {
  const glm::dmat4 model({0, 2, 0, 0}, {-1, 0, 0.3, 0}, {0, 0, 0.5, 0}, {0.2, -0.1, 0.4, 1});
  Scene scene;
  scene.add_instance(scene.add_mesh(square(0)), model);
  const Tuning tuning;
  SceneData data(scene, tuning);
  const auto backend = reference::make_backend(data);
  Planner planner(data, tuning);
  constexpr Size size{641, 480};
  for (const Camera& unposed :
       {Camera::perspective(size, 0.9), Camera::frustum(size, -0.3, 0.1, -0.1, 0.25, 0.5, 50),
        Camera::from_intrinsics(size, {500, 510, 300, 250, 7}), Camera::orthographic(size, -3, 2, -1, 4)}) {
    const Camera camera = unposed.look_at({1, 2, 5}, {0, 0, 0});
    const Batch batch = planner.plan({&camera, 1}, {}, *backend);
    const glm::dmat4 to_clip = camera.projection_matrix(0.5, 50) * camera.view_matrix() * model;
    for (const glm::vec3& p : make_soup(10, 0.1F, 1, 1).positions) {
      // Undo the viewport: the screen counts subpixels from the centre of the middle pixel, with y down.
      const rules::Draw& draw = batch.draws.at(0);
      const rules::Vec3d screen = homogeneous(draw, project_exactly(draw, {p.x, p.y, p.z}));
      const double column = screen.x / rules::subpixels + (batch.grid().origin_column + 0.5) * screen.z,
                   row = screen.y / rules::subpixels + (batch.grid().origin_row + 0.5) * screen.z;
      const glm::dvec4 clip = to_clip * glm::dvec4(p, 1);
      EXPECT_NEAR(2 * column / size.width - screen.z, clip.x, 1e-12);
      EXPECT_NEAR(screen.z - 2 * row / size.height, clip.y, 1e-12);
      EXPECT_NEAR(screen.z, clip.w, 1e-12);
    }
  }
}

}  // namespace
}  // namespace rastrum
