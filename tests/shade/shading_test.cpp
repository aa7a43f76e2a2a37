// The colour layer's values, against formulas worked out here in double and against known numbers.

#include <glm/gtc/matrix_transform.hpp>
#include <glm/gtc/type_precision.hpp>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

double linear_from_srgb(double coded) {
  return coded <= 0.04045 ? coded / 12.92 : std::pow((coded + 0.055) / 1.055, 2.4);
}

glm::dvec3 linear_of(Color c) {
  return {linear_from_srgb(c.r / 255.0), linear_from_srgb(c.g / 255.0), linear_from_srgb(c.b / 255.0)};
}

/// From 0 to 255, not rounded.
glm::dvec3 srgb_of(const glm::dvec3& linear) {
  glm::dvec3 coded;
  for (int i = 0; i < 3; ++i) {
    const double value = std::clamp(linear[i], 0.0, 1.0);
    coded[i] = 255 * (value <= 0.0031308 ? 12.92 * value : 1.055 * std::pow(value, 1 / 2.4) - 0.055);
  }
  return coded;
}

/// Half a step is rounding, and the rest is the spacing of the table that encodes.
void expect_color(Color actual, const glm::dvec3& expected, double tolerance = 0.55) {
  EXPECT_NEAR(actual.r, expected.r, tolerance);
  EXPECT_NEAR(actual.g, expected.g, tolerance);
  EXPECT_NEAR(actual.b, expected.b, tolerance);
  EXPECT_EQ(actual.a, 255);
}

/// `n` is in camera space.
glm::dvec3 lit_color(const glm::dvec3& base, const glm::dvec3& n) {
  const auto facing = [&](const glm::dvec3& light) { return std::max(glm::dot(n, light), 0.0); };
  const glm::dvec3 key = glm::dvec3(0.92, 0.89, 0.84) * facing({-0.561, 0.601, 0.569}),
                   fill = glm::dvec3(0.15, 0.18, 0.23) * facing({0.811, -0.051, 0.583});
  const double sky = 0.07 + 0.04 * n.y + 0.06 * facing({0, 0, 1});
  return base * (key + fill + sky) + 0.07 * std::pow(facing({-0.3167, 0.3393, 0.8858}), 32);
}

/// A sphere with its true normals and a colour at each vertex.
Mesh coloured_sphere() {
  Mesh mesh = make_sphere(10);
  mesh.normals = mesh.positions;
  for (const glm::vec3& p : mesh.positions) {
    const glm::u8vec3 c(p * 120.0F + 128.0F);
    mesh.vertex_colors.push_back({c.r, c.g, c.b});
  }
  return mesh;
}

const Camera oblique_camera = Camera::perspective({61, 47}, 0.8).look_at({2, 1, 2}, {0, 0, 0});

/// Calls `visit(column, row, base colour, world normal)` for each pixel that shows coloured_sphere().
template <class Visit>
void for_each_on_sphere(const Frame& frame, const Visit& visit) {
  const Mesh mesh = coloured_sphere();
  ASSERT_GT(covered(frame), 1000);
  for_each_pixel(frame.ids.size(), [&](int column, int row) {
    if (frame.ids.at(column, row) < 0) return;
    glm::dvec3 base(0), normal(0);
    for (int k = 0; k < 3; ++k) {
      const std::uint32_t vertex = mesh.triangles[frame.ids.at(column, row)][k];
      const double weight = frame.barycentrics.at(column, row)[k];
      base += weight * linear_of(mesh.vertex_colors[vertex]);
      normal += weight * glm::dvec3(mesh.normals[vertex]);
    }
    visit(column, row, base, glm::normalize(normal));
  });
}

TEST_P(EveryBackend, LitAndUnlitColourFollowTheirFormulas) {
  const Scene scene(coloured_sphere());
  const Frame lit = draw(scene, oblique_camera),
              base_only = draw(scene, oblique_camera, {.shading = Shading::unlit});
  for_each_on_sphere(lit, [&](int column, int row, const glm::dvec3& base, const glm::dvec3& normal) {
    expect_color(base_only.color.at(column, row), srgb_of(base));
    expect_color(lit.color.at(column, row),
                 srgb_of(lit_color(base, glm::dmat3(oblique_camera.view_matrix()) * normal)));
  });
}

TEST_P(EveryBackend, APlainSurfaceItsWiresAndItsPointsHaveKnownColours) {
  const Camera camera = Camera::orthographic({8, 8}, -2, 2, -2, 2);
  const glm::dvec3 plain(0.66, 0.56, 0.44), towards_eye(0, 0, 1);
  Mesh mesh = square(-1);
  EXPECT_EQ(draw(Scene(mesh), camera).color.at(4, 4), (Color{186, 173, 155}));
  expect_color(draw(Scene(mesh), camera, {.mode = Mode::wireframe}).color.at(2, 3),
               srgb_of(lit_color(0.4 * plain, towards_eye)));
  // A point is lit only if it has a normal, and then on the side that is seen.
  expect_color(draw(Scene(mesh), camera, {.mode = Mode::points}).color.at(2, 2), srgb_of(plain));
  mesh.normals.assign(4, {0, -0.6, -0.8});
  expect_color(draw(Scene(mesh), camera, {.mode = Mode::points}).color.at(2, 2),
               srgb_of(lit_color(plain, {0, 0.6, 0.8})));
}

TEST_P(EveryBackend, NormalColoursAreHalfTheNormalPlusAHalf) {
  for (const Space space : {Space::world, Space::camera}) {
    const Frame frame = draw(Scene(coloured_sphere()), oblique_camera,
                             {.layers = every_layer, .shading = Shading::normals, .normal_space = space});
    const glm::dmat3 turn(space == Space::camera ? oblique_camera.view_matrix() : glm::dmat4(1.0));
    for_each_on_sphere(frame, [&](int column, int row, const glm::dvec3& /*base*/, const glm::dvec3& normal) {
      EXPECT_LT(glm::distance(glm::dvec3(frame.normals.at(column, row)), turn * normal), 1e-5);
      expect_color(frame.color.at(column, row), 127.5 * (turn * normal + 1.0), 0.501);
    });
  }
}

TEST_P(EveryBackend, NormalsFollowAStretchedAndMirroredInstance) {
  Mesh mesh = square(0);
  mesh.normals.assign(4, {1, 0, 1});
  Scene scene;
  scene.add_instance(scene.add_mesh(mesh), glm::scale(glm::dmat4(1.0), {-2, 1, 1}));
  const Frame frame = draw(scene, Camera::perspective({3, 3}, 0.1).look_at({0, 0, 3}, {0, 0, 0}));
  EXPECT_LT(glm::distance(frame.normals.at(1, 1), glm::normalize(glm::vec3(-0.5, 0, 1))), 1e-6);
}

TEST_P(EveryBackend, EachTriangleOfEachInstanceKeepsItsIdColour) {
  Scene scene(square(-1));
  scene.add_instance(0, glm::translate(glm::dmat4(1.0), {2, 0, 0}));
  const Frame frame = draw(scene, Camera::orthographic({8, 4}, -1, 3, -1, 1), {.shading = Shading::ids});
  EXPECT_EQ(frame.color.at(3, 3), (Color{51, 190, 144}));
  EXPECT_EQ(frame.color.at(0, 0), (Color{171, 216, 198}));
  EXPECT_EQ(frame.color.at(7, 3), (Color{58, 69, 60}));
  EXPECT_EQ(frame.color.at(4, 0), (Color{111, 75, 153}));
}

TEST_P(EveryBackend, TheDepthPictureRunsFromTheFrontOfTheSceneToItsBack) {
  Mesh slope;
  support::add_quad(slope, {0, 0, -2}, {20, 0, -6}, {20, 1, -6}, {0, 1, -2});
  const Frame frame = draw(Scene(slope), pixel_camera({20, 1}), {.shading = Shading::depth});
  for (int column = 0; column < 20; ++column)
    expect_color(frame.color.at(column, 0), glm::dvec3(255 * (0.94 - 0.84 * (column + 0.5) / 20)), 0.501);
}

TEST_P(EveryBackend, TexturesAreBilinearAndBlendTwoLevels) {
  const Image<Color> stripes({4, 4});
  for (int i = 0; i < 16; ++i) stripes.data()[i] = i % 2 == 0 ? Color{0, 0, 0} : Color{255, 255, 255};
  const auto row_at = [&](float texels_a_pixel) {
    Mesh mesh;
    support::add_quad(mesh, {0, 0, -1}, {8, 0, -1}, {8, 1, -1}, {0, 1, -1});
    mesh.texcoords = {{0, 0}, {2 * texels_a_pixel, 0}, {2 * texels_a_pixel, 0}, {0, 0}};
    mesh.materials = {{.texture = stripes}};
    return draw(Scene(mesh), pixel_camera({8, 1}), {.shading = Shading::unlit}).color;
  };
  // The second level is one grey. At sqrt(2) texels a pixel, each level counts half.
  const double grey = linear_from_srgb(188 / 255.0);
  for (const auto& [step, coarser] : {std::pair{0.25, 0.0}, {std::sqrt(2.0), 0.5}, {2.0, 1.0}}) {
    const Image<Color> row = row_at(static_cast<float>(step));
    for (int column = 0; column < 8; ++column) {
      const double finer = 1 - std::abs(std::fmod((column + 0.5) * step + 1.5, 2.0) - 1);
      expect_color(row.at(column, 0), srgb_of(glm::dvec3(glm::mix(finer, grey, coarser))));
    }
  }
}

TEST_P(EveryBackend, EachRunOfPixelsKeepsItsOwnTriangleAndMaterial) {
  // Bars from 1 to 19 pixels wide, some with a gap after them, so runs start and end in every lane.
  const Image<Color> pair({2, 1});
  pair.data()[0] = {255, 0, 0};
  pair.data()[1] = {0, 0, 255};
  const auto showing = [&](float u) {
    return Material{.texture = pair, .magnify_nearest = true, .uv_transform = {1, 0, 0, 1, u, 0.5F}};
  };
  Mesh mesh;
  mesh.materials = {showing(0.25F), {.color = {0, 1, 0, 1}}, showing(0.75F)};
  const std::array<Color, 3> colors{{{255, 0, 0}, {0, 255, 0}, {0, 0, 255}}};
  std::vector<int> bars;
  for (int bar = 0; bar < 60; ++bar) {
    const auto left = static_cast<float>(bars.size());
    bars.insert(bars.end(), bar % 2 == 0 ? 1 + bar * 7 % 19 : 1, bar);
    const auto right = static_cast<float>(bars.size());
    support::add_quad(mesh, {left, 0, -1}, {right, 0, -1}, {right, 3, -1}, {left, 3, -1});
    mesh.face_materials.insert(mesh.face_materials.end(), 2, bar % 3);
    if (bar % 5 == 0) bars.insert(bars.end(), 1 + bar % 11, -1);
  }
  mesh.texcoords.assign(mesh.positions.size(), {0, 0});
  const int width = static_cast<int>(bars.size());
  const Frame frame =
      draw(Scene(mesh), pixel_camera({width, 3}), {.layers = every_layer, .shading = Shading::unlit});
  for (int i = 0; i < 3 * width; ++i) {
    const int bar = bars[i % width];
    ASSERT_EQ(frame.ids.data()[i] >> 1, bar) << i;
    if (bar < 0) continue;
    ASSERT_EQ(frame.color.data()[i], colors[bar % 3]) << i;
  }
}

TEST_P(EveryBackend, SamplesAreAveragedInLinearLight) {
  // An upright edge a quarter of the way through the pixel has two of eight samples on its left.
  Mesh mesh;
  support::add_quad(mesh, {-1, -1, -1}, {0.25, -1, -1}, {0.25, 2, -1}, {-1, 2, -1});
  mesh.face_colors.assign(2, {255, 0, 0});
  const Frame frame = draw(Scene(mesh), pixel_camera({1, 1}),
                           {.shading = Shading::unlit, .samples = 8, .background = {0, 0, 255}});
  expect_color(frame.color.at(0, 0), srgb_of({0.25, 0, 0.75}));
}

}  // namespace
}  // namespace rastrum
