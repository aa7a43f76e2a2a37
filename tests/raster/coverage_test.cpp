// Which pixels are drawn, and at what depth.

#include <algorithm>
#include <random>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

using support::add_quad;

/// How many of a mesh's triangles cover each pixel, each drawn alone.
std::vector<int> count_covers(const Mesh& mesh, const std::function<Frame(const Scene&)>& draw) {
  std::vector<int> counts;
  for (const glm::uvec3& triangle : mesh.triangles) {
    const Frame frame = draw(Scene({.positions = mesh.positions, .triangles = {triangle}}));
    counts.resize(frame.ids.size().area());
    for (std::size_t i = 0; i < counts.size(); ++i) counts[i] += frame.ids.data()[i] == 0 ? 1 : 0;
  }
  return counts;
}

TEST_P(EveryBackend, AWallWithOneCornerBehindTheCameraIsClipped) {
  // The plane x + y + z = -2.
  Mesh wall;
  add_quad(wall, {-9, -9, 16}, {30, -9, -23}, {30, 30, -62}, {-9, 30, -23});
  const Camera camera = Camera::perspective({80, 60}, 0.6);
  const Frame frame = draw(Scene(wall), camera);
  for_each_pixel(camera.size(), [&](int column, int row) {
    const glm::dvec3 ray = camera.unproject({column + 0.5, row + 0.5}, 1).value();
    EXPECT_NEAR(frame.depth.at(column, row) * (ray.x + ray.y + ray.z), -2, 1e-6);
  });
}

TEST_P(EveryBackend, FromInsideAClosedMeshEachPixelHasOneTriangle) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> within(-0.3, 0.3);
  const auto somewhere = [&] { return glm::dvec3{within(random), within(random), within(random)}; };
  for (int test = 0; test < 24; ++test) {
    const Camera camera = Camera::perspective({61, 47}, 0.02 + test * 0.13)
                              .look_at(test % 4 == 0 ? glm::dvec3(0) : somewhere(),
                                       test % 8 == 0 ? glm::dvec3(0, 0, 1) : somewhere());
    EXPECT_EQ(covered(draw(Scene(make_sphere(2 + test * test / 12, 0.1F)), camera, depth_and_ids)),
              camera.size().area())
        << test;
    if (test % 4 > 1) continue;
    const auto counts =
        count_covers(make_sphere(2), [&](const Scene& one) { return draw(one, camera, depth_and_ids); });
    EXPECT_EQ(std::ranges::count(counts, 1), camera.size().area()) << test;
  }
}

TEST_P(EveryBackend, AHeadOnSquareHasNoGapAndNoPixelTwice) {
  // Its corners, edges and diagonal all pass through pixel centres. It has its left and top edges alone.
  for (const int side : {1, 4, 30, 100}) {
    const float high = static_cast<float>(side) + 2.5F;
    Mesh mesh;
    add_quad(mesh, {2.5, 2.5, -1}, {high, 2.5, -1}, {high, high, -1}, {2.5, high, -1});
    const Camera camera = pixel_camera({side + 5, side + 5});
    const auto counts = count_covers(mesh, [&](const Scene& one) { return draw(one, camera); });
    for_each_pixel(camera.size(), [&](int column, int row) {
      EXPECT_EQ(counts[row * (side + 5) + column],
                column >= 2 && column < side + 2 && row >= 2 && row < side + 2 ? 1 : 0)
          << column << ", " << row;
    });
  }
}

TEST_P(EveryBackend, CoincidentTrianglesOfEitherWindingHaveOneWinner) {
  const Mesh soup = make_soup(60, 0.01F, 4, 3);
  Mesh repeated = soup;
  for (const glm::uvec3 order : {glm::uvec3(1, 2, 0), {2, 0, 1}, {2, 1, 0}, {0, 2, 1}, {1, 0, 2}}) {
    for (const glm::uvec3& t : soup.triangles) repeated.triangles.push_back(t.x + order);
  }
  Scene twice(repeated);
  twice.add_instance(0);
  const Camera camera = Camera::perspective({150, 110}, 1.2).look_at({0, 0, 2}, {0, 0, 0});
  const RenderOptions options{.layers = Layer::ids | Layer::depth | Layer::instances};
  const Frame frame = draw(twice, camera, options);
  expect_same(draw(Scene(soup), camera, options), frame);
  EXPECT_GT(covered(frame), 5000);
}

TEST_P(EveryBackend, AHugeFloorHasTheRightDepthAllTheWay) {
  Mesh floor;
  add_quad(floor, {-1e5, 0, 1e5}, {1e5, 0, 1e5}, {1e5, 0, -1e5}, {-1e5, 0, -1e5});
  const glm::dvec3 eye(0.3, 1.7, 0.2);
  const Size size{40, 300};
  float farthest = 0;
  for (const Camera& unposed : {Camera::perspective(size, 1), Camera::perspective(size, 0.002),
                                Camera::orthographic(size, -5, 5, -1, 30)}) {
    const Camera camera =
        unposed.look_at(eye, eye + glm::dvec3(0.4, -3e-4, -1), {0.001, 1, 0}).with_range(0.001);
    const Frame frame = draw(Scene(floor), camera, depth_and_ids);
    for_each_pixel(size, [&](int column, int row) {
      const glm::dvec2 center(column + 0.5, row + 0.5);
      const glm::dvec3 start = camera.unproject(center, 0).value(),
                       ray = camera.unproject(center, 1).value() - start;
      const double depth = -start.y / ray.y,
                   reach = std::max(std::abs(start.x + depth * ray.x), std::abs(start.z + depth * ray.z));
      if (depth > 0 && reach < 0.9e5) {
        EXPECT_NEAR(frame.depth.at(column, row) / depth, 1, 1e-6);
      } else if (depth < 0 || reach > 1.1e5) {
        EXPECT_EQ(frame.depth.at(column, row), 0);
      }
    });
    EXPECT_GT(covered(frame), size.area() / 100);
    if (!camera.is_orthographic()) farthest = std::max(farthest, std::ranges::max(frame.depth.pixels()));
  }
  EXPECT_GT(farthest, 5e4);
}

TEST_P(EveryBackend, NearAndFarCutAtTheirDepths) {
  const Scene sphere(make_sphere(20));
  const Camera camera = Camera::perspective({90, 90}, 0.8).look_at({0, 0, 3}, {0, 0, 0});
  const Frame whole = draw(sphere, camera, depth_and_ids),
              cut = draw(sphere, camera.with_range(2.1, 2.4), depth_and_ids);
  for_each_pixel(camera.size(), [&](int column, int row) {
    const float depth = whole.depth.at(column, row);
    if (std::abs(depth - 2.1) < 1e-3 || std::abs(depth - 2.4) < 1e-3) return;
    EXPECT_EQ(cut.ids.at(column, row), depth > 2.1 && depth < 2.4 ? whole.ids.at(column, row) : -1);
  });
}

TEST_P(EveryBackend, AMillionTrianglesInAFewPixelsLoseNothing) {
  // Each covers one of 16 pixels, and each pixel's nearest comes at a random place in the file.
  constexpr int count = 1'000'000;
  std::mt19937 random(4);
  Mesh mesh;
  std::array<std::pair<float, int>, 16> nearest;
  nearest.fill({1e9F, -1});
  for (int t = 0; t < count; ++t) {
    const int column = t % 4, row = t / 4 % 4;
    const auto x = static_cast<float>(column), y = static_cast<float>(3 - row),
               depth = 1 + static_cast<float>(random() >> 12);
    mesh.positions.insert(
        mesh.positions.end(),
        {{x + 0.2F, y + 0.3F, -depth}, {x + 0.8F, y + 0.3F, -depth}, {x + 0.5F, y + 0.9F, -depth}});
    mesh.triangles.emplace_back(3 * t, 3 * t + 1, 3 * t + 2);
    nearest[t % 16] = std::min(nearest[t % 16], {depth, t});
  }
  const Frame frame = draw(Scene(std::move(mesh)), pixel_camera({4, 4}), depth_and_ids);
  for (int pixel = 0; pixel < 16; ++pixel)
    EXPECT_EQ(std::pair(frame.depth.data()[pixel], frame.ids.data()[pixel]), nearest[pixel]);
}

void expect_centered_square(const Frame& frame, Size size, int half_side) {
  std::size_t wrong = 0;
  for (int row = 0; row < size.height; ++row) {
    for (int column = 0; column < size.width; ++column) {
      const bool inside = std::abs(2 * column + 1 - size.width) < 2 * half_side &&
                          std::abs(2 * row + 1 - size.height) < 2 * half_side;
      wrong +=
          frame.depth.data()[std::size_t{1} * row * size.width + column] == (inside ? 2.0F : 0.0F) ? 0 : 1;
    }
  }
  EXPECT_EQ(wrong, 0) << size.width << "x" << size.height;
}

/// The square of square(-2) then reaches a quarter of a pixel less than `half_side` from the middle.
Camera showing_square(Size size, int half_side) {
  return Camera::from_intrinsics(
      size, {2 * half_side - 0.5, 2 * half_side - 0.5, size.width / 2.0, size.height / 2.0});
}

TEST_P(EveryBackend, EverySizeIsAsRightAsASquareOf512) {
  for (const Size size :
       {Size{512, 512}, {960, 540}, {256, 512}, {1, 1}, {3, 1}, {16384, 2}, {2, 16384}, {32768, 1}}) {
    const int half_side = std::max(size.width, size.height) / 5 + 1;
    expect_centered_square(draw(Scene(square(-2)), showing_square(size, half_side), {.layers = Layer::depth}),
                           size, half_side);
  }
}

TEST_P(EveryBackend, ALargeImageIsAsRightAsASmallOne) {
  const Size size{4096, 4096};
  expect_centered_square(draw(Scene(square(-2)), showing_square(size, 700), {.layers = Layer::depth}), size,
                         700);
}

TEST_P(EveryBackend, CullingGoesByTheFrontAlsoInAMirror) {
  const Size size{16, 16};
  for (const double mirror : {1, -1}) {
    Scene scene;
    scene.add_instance(scene.add_mesh(square(-2)), glm::dmat4(glm::dmat3(mirror, 0, 0, 0, 1, 0, 0, 0, 1)));
    for (const Camera& camera :
         {Camera::perspective(size, 0.5), Camera::frustum(size, 0.1, -0.1, -0.1, 0.1, 1),
          Camera::orthographic(size, -1, 1, -1, 1)}) {
      EXPECT_EQ(covered(draw(scene, camera, {.layers = Layer::ids, .cull = Cull::back})), 256);
      EXPECT_EQ(covered(draw(scene, camera, {.layers = Layer::ids, .cull = Cull::front})), 0);
      EXPECT_EQ(draw(scene, camera).normals.at(3, 3), glm::vec3(0, 0, 1));
    }
  }
}

TEST_P(EveryBackend, NonFiniteVerticesCostOnlyTheirTriangles) {
  Mesh mesh = square(-2);
  mesh.positions.insert(mesh.positions.end(), {{NAN, 0, -1}, {0, INFINITY, -1}});
  mesh.triangles.insert(mesh.triangles.begin(), {{0, 1, 4}, {5, 2, 3}, {4, 4, 4}});
  const Scene scene(mesh);
  EXPECT_EQ(scene.warnings(),
            std::vector<std::string>{"2 vertices are not finite, so 3 triangles are not drawn"});
  const Frame frame = draw(scene, Camera::perspective({16, 16}, 0.5));
  EXPECT_EQ(std::ranges::min(frame.ids.pixels()), 3);
  EXPECT_EQ(std::ranges::max(frame.ids.pixels()), 4);
}

TEST_P(EveryBackend, ScenesOfAnyScaleGiveTheSameIds) {
  const auto ids_at = [](float scale) {
    Mesh mesh = make_soup(200, 0.02F, 2, 5);
    for (glm::vec3& p : mesh.positions) p *= scale;
    return Frame{
        .ids = draw(Scene(mesh), Camera::perspective({70, 50}, 1).look_at({0, 0, scale}, {0, 0, 0})).ids};
  };
  for (const float scale : {0x1p-60F, 0x1p60F}) expect_same(ids_at(1), ids_at(scale));
}

TEST_P(EveryBackend, SurveyCoordinatesKeepTheirMillimetres) {
  const glm::dvec3 site(500123.456, 312.789, 5400987.654);
  Mesh mesh = square(0);
  mesh.set_positions(std::vector{site + glm::dvec3(-1, -1, 0.001), site + glm::dvec3(1, -1, 0.001),
                                 site + glm::dvec3(1, 1, 0.001), site + glm::dvec3(-1, 1, 0.001)});
  const Size size{40, 40};
  expect_centered_square(
      draw(Scene(mesh), showing_square(size, 10).look_at(site + glm::dvec3(0, 0, 2.001), site)), size, 10);
}

TEST_P(EveryBackend, NothingToDrawGivesBackground) {
  for (const Scene& scene : {Scene(), Scene(Mesh{}), Scene(square(2)),
                             Scene({.positions = {{0, 0, -1}}, .triangles = {{0, 0, 0}}})}) {
    const Frame frame = draw(scene, Camera::perspective({33, 9}, 1));
    EXPECT_EQ(covered(frame), 0);
    EXPECT_EQ(frame.color.at(32, 8), (Color{255, 255, 255, 255}));
  }
}

TEST_P(EveryBackend, PointsGoToThePixelThatHoldsThem) {
  const Mesh cloud{.positions = {{0, 0.01, -1},
                                 {2.999, 3.5, -2},
                                 {2.001, 3.9, -3},
                                 {7.99, 4.99, -1},
                                 {8, 1, -1},
                                 {-0.01, 1, -1},
                                 {1, 1, 1}}};
  const Frame frame = draw(Scene(cloud), pixel_camera({8, 5}));
  EXPECT_EQ(covered(frame), 3);
  EXPECT_EQ(frame.ids.at(0, 4), 0);
  EXPECT_EQ(frame.ids.at(2, 1), 1);
  EXPECT_EQ(frame.depth.at(2, 1), 2);
  EXPECT_EQ(frame.ids.at(7, 0), 3);

  const Mesh sphere = make_sphere(9);
  const Camera camera =
      Camera::from_intrinsics({200, 150}, {90, 95, 101, 70}, {.model = LensModel::fisheye, .radial = {0.1}})
          .look_at({0.1, 0.2, 1.6}, {0, 0, 0});
  const Frame distorted = draw(Scene(sphere), camera, {.layers = every_layer, .mode = Mode::points});
  EXPECT_GT(covered(distorted), 130);
  for_each_pixel(camera.size(), [&](int column, int row) {
    if (distorted.ids.at(column, row) < 0) return;
    EXPECT_EQ(glm::ivec2(camera.project(sphere.positions[distorted.ids.at(column, row)]).value()),
              glm::ivec2(column, row));
  });
}

TEST_P(EveryBackend, WireframeShowsEdgesAndHidesThoseBehind) {
  Mesh mesh;
  add_quad(mesh, {5, 5, -1}, {35, 5, -1}, {35, 35, -1}, {5, 35, -1});
  add_quad(mesh, {10, 22, -2}, {16, 22, -2}, {16, 30, -2}, {10, 30, -2});
  const Frame frame =
      draw(Scene(mesh), pixel_camera({40, 40}), {.layers = every_layer, .mode = Mode::wireframe});
  for_each_pixel({40, 40}, [&](int column, int row) {
    const bool in_square = std::min(column, row) >= 5 && std::max(column, row) < 35;
    const bool on_edge = std::min(column, row) == 5 || std::max(column, row) == 34 || column + row == 39;
    EXPECT_EQ(frame.mask.at(column, row), in_square && on_edge) << column << ", " << row;
  });
}

}  // namespace
}  // namespace rastrum
