#include <glm/gtc/matrix_transform.hpp>
#include <random>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

constexpr std::array<std::tuple<ClipDepth, double, double>, 4> clip_ranges{
    {{ClipDepth::minus_one_to_one, -1, 1},
     {ClipDepth::zero_to_one, 0, 1},
     {ClipDepth::one_to_minus_one, 1, -1},
     {ClipDepth::one_to_zero, 1, 0}}};

void expect_matrix(const glm::dmat4& actual, const glm::dmat4& expected) {
  for (int i = 0; i < 16; ++i) {
    EXPECT_NEAR(actual[i / 4][i % 4], expected[i / 4][i % 4], 1e-12 * (1 + std::abs(expected[i / 4][i % 4])))
        << "column " << i / 4 << ", row " << i % 4;
  }
}

TEST(Projection, EqualsGlm) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0.05, 1);
  for (int test = 0; test < 100; ++test) {
    const double l = unit(random) - 1, r = l + unit(random), b = -unit(random), t = unit(random),
                 n = unit(random), f = n + 100 * unit(random);
    const double fov = 3 * unit(random), aspect = 2 * unit(random);
    expect_matrix(frustum(l, r, b, t, n, f), glm::frustumRH_NO(l, r, b, t, n, f));
    expect_matrix(frustum(l, r, b, t, n, f, ClipDepth::zero_to_one), glm::frustumRH_ZO(l, r, b, t, n, f));
    expect_matrix(frustum(l, r, b, t, n, f, ClipDepth::one_to_minus_one),
                  glm::scale(glm::dmat4(1.0), {1, 1, -1}) * glm::frustumRH_NO(l, r, b, t, n, f));
    expect_matrix(perspective(fov, aspect, n, f), glm::perspectiveRH_NO(fov, aspect, n, f));
    expect_matrix(perspective(fov, aspect, n, f, ClipDepth::one_to_zero),
                  glm::perspectiveRH_ZO(fov, aspect, f, n));
    expect_matrix(perspective(fov, aspect, n, infinity), glm::infinitePerspectiveRH(fov, aspect, n));
    expect_matrix(perspective_horizontal(2 * std::atan(aspect * std::tan(fov / 2)), aspect, n, f),
                  glm::perspectiveRH_NO(fov, aspect, n, f));
    expect_matrix(orthographic(l, r, b, t, -n, f), glm::orthoRH_NO(l, r, b, t, -n, f));
    expect_matrix(orthographic(l, r, b, t, n, f, ClipDepth::zero_to_one), glm::orthoRH_ZO(l, r, b, t, n, f));
    expect_matrix(look_at({l, r, b}, {t, n, f}, {fov, 1, 0}),
                  glm::lookAtRH(glm::dvec3(l, r, b), {t, n, f}, {fov, 1, 0}));
  }
}

TEST(Projection, FrustumIsPerspectiveTimesShear) {
  const double l = -0.3, r = 0.9, b = -0.1, t = 0.5, n = 0.7, f = 40;
  glm::dmat4 shear(1.0);
  shear[2].x = (r + l) / (2 * n);
  shear[2].y = (t + b) / (2 * n);
  expect_matrix(frustum(l, r, b, t, n, f),
                perspective(2 * std::atan((t - b) / (2 * n)), (r - l) / (t - b), n, f) * shear);
}

TEST(Projection, NearAndFarMapToTheEndsAndBack) {
  for (const auto& [depth, at_near, at_far] : clip_ranges) {
    for (const glm::dmat4& m :
         {frustum(-1, 2, -1, 1, 0.5, 70, depth), orthographic(-1, 2, -1, 1, 0.5, 70, depth)}) {
      EXPECT_NEAR(project_to_ndc(m, {0, 0, -0.5}).z, at_near, 1e-12);
      EXPECT_NEAR(project_to_ndc(m, {0, 0, -70}).z, at_far, 1e-12);
      EXPECT_NEAR(distance_from_ndc(m, project_to_ndc(m, {0.1, 0.2, -13}).z), 13, 1e-10);
    }
    const glm::dmat4 endless = perspective(1, 1, 0.5, infinity, depth);
    EXPECT_NEAR(project_to_ndc(endless, {0, 0, -1e14}).z, at_far, 1e-12);
    EXPECT_EQ(distance_from_ndc(endless, at_far), infinity);
  }
}

TEST(Projection, IntrinsicsWithSkewPutPointsWhereTheFormulaDoes) {
  for (const double center : {0.5, 0.0}) {
    const glm::dmat4 m = frustum({500, 450, 100, 300, 7, center}, {640, 480}, 0.1, 10);
    const glm::dvec3 pixel = project_to_pixel(m, {640, 480}, {0.3, 0.2, -2});
    EXPECT_NEAR(pixel.x, 500 * 0.15 + 7 * -0.1 + 100 + 0.5 - center, 1e-10);
    EXPECT_NEAR(pixel.y, 450 * -0.1 + 300 + 0.5 - center, 1e-10);
  }
}

TEST(Projection, UnprojectUndoesProject) {
  const glm::dmat4 m = frustum(-1, 2, -1, 1, 0.5, 70) * look_at({1, 2, 3}, {0, 0, 0});
  const glm::dvec3 p(0.2, -0.4, 0.1);
  EXPECT_LT(glm::distance(unproject_from_clip(m, project_to_clip(m, p)), p), 1e-12);
  EXPECT_LT(glm::distance(unproject_from_ndc(m, project_to_ndc(m, p)), p), 1e-12);
  EXPECT_LT(glm::distance(unproject_from_pixel(m, {30, 20}, project_to_pixel(m, {30, 20}, p)), p), 1e-12);
  EXPECT_TRUE(std::isnan(project_to_ndc(m, {2, 4, 6}).x));
}

TEST(Projection, BoundsGiveTheirVisiblePart) {
  const glm::dmat4 m = frustum(-1, 1, -1, 1, 1, 100);
  const auto expect_rect = [&](const Bounds& box, const glm::dvec4& expected) {
    const ScreenRect rect = project_bounds(m, {100, 100}, box);
    EXPECT_TRUE(rect.visible);
    EXPECT_LT(glm::distance(glm::dvec4(rect.min, rect.max), expected), 1e-9);
  };
  expect_rect({{0, 0, -4}, {1, 1, -2}}, {50, 25, 75, 50});
  expect_rect({{-500, -500, -500}, {500, 500, 500}}, {0, 0, 100, 100});
  // Beside the camera and past it: its far end is at x/z = 1/10.
  expect_rect({{1, -1, -10}, {2, 1, 5}}, {55, 0, 100, 100});
  for (const Bounds& unseen : {Bounds{{-1, -1, 1}, {1, 1, 2}}, Bounds{{3, -1, -2}, {4, 1, 5}},
                               Bounds{{0, 0, -300}, {1, 1, -200}}, Bounds{}}) {
    EXPECT_FALSE(project_bounds(m, {100, 100}, unseen).visible);
  }
}

TEST(Projection, DepthResolutionIsTheDistanceOfOneStep) {
  const glm::dmat4 m = perspective(1, 1, 0.1, 1000);
  const double ndc = project_to_ndc(m, {0, 0, -50}).z;
  EXPECT_NEAR(depth_resolution(m, 50) / (distance_from_ndc(m, ndc + 2.0 / 0xFFFFFF) - 50), 1, 1e-4);
  EXPECT_NEAR(depth_resolution(orthographic(0, 1, 0, 1, 0, 65535), 9, DepthFormat::unorm16), 1, 1e-12);
  const double reversed = depth_resolution(perspective(1, 1, 0.1, infinity, ClipDepth::one_to_zero), 1e5,
                                           DepthFormat::float32, ClipDepth::one_to_zero);
  EXPECT_TRUE(reversed > 1e5 * 0x1p-24 && reversed < 1e5 * 0x1p-23) << reversed;
}

TEST(Projection, ImpossibleValuesAreNamed) {
  expect_error<InvalidArgument>("near must be above 0 and finite in perspective, not -2",
                                [] { frustum(-1, 1, -1, 1, -2, 5); });
  expect_error<InvalidArgument>("near", [] { perspective(1, 1, 0, 5); });
  expect_error<InvalidArgument>("right must be different from left, not 3",
                                [] { frustum(3, 3, -1, 1, 1, 5); });
  expect_error<InvalidArgument>("not 180 degrees", [] { perspective(glm::radians(180.0), 1, 1, 5); });
  expect_error<InvalidArgument>("top must be finite, not nan", [] { orthographic(0, 1, 0, NAN, 1, 5); });
  expect_error<InvalidArgument>("far must be above near (4), not 2", [] { perspective(1, 1, 4, 2); });
  expect_error<InvalidArgument>("aspect", [] { perspective(1, 0, 1, 2); });
  expect_error<InvalidArgument>("both are 1,2,3", [] { look_at({1, 2, 3}, {1, 2, 3}); });
  expect_error<InvalidArgument>("up must be a direction", [] { look_at({1, 2, 3}, {0, 0, 0}, {0, 0, 0}); });
  expect_error<InvalidArgument>("fy", [] { frustum({1, 0, 0, 0}, {2, 2}, 1, 2); });
  expect_error<InvalidArgument>("determinant", [] { unproject_from_ndc(glm::dmat4(0.0), {0, 0, 0}); });
  expect_error<InvalidArgument>("width must be from 1 to 32768, not 0", [] {
    Camera::perspective({0, 1}, 1);
  });
}

TEST(Projection, LookingStraightDownWorks) {
  expect_matrix(look_at({0, 5, 0}, {0, 0, 0}), glm::lookAtRH(glm::dvec3(0, 5, 0), {0, 0, 0}, {0, 0, -1}));
}

TEST(Camera, ItsMatrixAndItsOwnProjectionAgree) {
  const Size size{64, 48};
  for (const Camera& unposed :
       {Camera::perspective(size, 1), Camera::perspective_horizontal(size, 1),
        Camera::frustum(size, -1, 2, -1, 0.5, 0.7), Camera::orthographic(size, -1, 2, -3, 1),
        Camera::from_intrinsics(size, {50, 60, -20, 10, 3}).scaled(1.5)}) {
    const Camera camera = unposed.look_at({1, 2, 3}, {0, 0, 0});
    const glm::dvec3 point(0.2, 0.3, -0.1), seen = camera.project(point).value();
    const glm::dvec3 pixel =
        project_to_pixel(camera.projection_matrix(1, 9) * camera.view_matrix(), camera.size(), point);
    EXPECT_LT(glm::distance(glm::dvec2(seen), glm::dvec2(pixel)), 1e-10);
    EXPECT_LT(glm::distance(camera.unproject(seen, seen.z).value(), point), 1e-10);
  }
  expect_matrix(Camera::frustum(size, -1, 2, -1, 0.5, 0.7).projection_matrix(0.7, 9),
                frustum(-1, 2, -1, 0.5, 0.7, 9));
}

TEST(Camera, PosesAreCheckedAndMended) {
  const Camera camera = Camera::perspective({8, 8}, 1);
  const glm::dmat4 view = look_at({1, 2, 3}, {0, 0, 0});
  expect_matrix(camera.with_opengl_pose(glm::scale(glm::inverse(view), glm::dvec3(3))).view_matrix(), view);
  expect_matrix(camera.with_opencv_extrinsics(glm::scale(glm::dmat4(1.0), {1, -1, -1}) * view).view_matrix(),
                view);
  expect_error<InvalidArgument>("transposed",
                                [&] { static_cast<void>(camera.with_opengl_pose(glm::transpose(view))); });
  expect_error<InvalidArgument>("determinant", [&] {
    static_cast<void>(camera.with_opengl_pose(glm::scale(view, {-1, 1, 1})));
  });
  expect_error<InvalidArgument>("rotation", [&] {
    static_cast<void>(camera.with_opencv_extrinsics(glm::scale(view, {2, 1, 1})));
  });
}

}  // namespace
}  // namespace rastrum
