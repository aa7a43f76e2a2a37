// What the drawn pixels hold.

#include <algorithm>
#include <glm/gtc/matrix_transform.hpp>

#include "geometry/crease.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

constexpr RenderOptions unlit{.layers = Layer::color | Layer::ids, .shading = Shading::unlit};
constexpr Color black{0, 0, 0}, white{255, 255, 255}, red{255, 0, 0}, green{0, 255, 0}, blue{0, 0, 255};

Image<Color> texture_of(Size size, const std::vector<Color>& texels) {
  Image<Color> image(size);
  for (std::size_t i = 0; i < size.area(); ++i) image.data()[i] = texels[i % texels.size()];
  return image;
}

/// Fills the view of square_camera, with texture coordinates from 0 to `repeats`.
Mesh textured_square(const Material& material, float repeats = 1) {
  Mesh mesh = square(-1);
  mesh.texcoords = {{0, 0}, {repeats, 0}, {repeats, repeats}, {0, repeats}};
  mesh.materials = {material};
  return mesh;
}

Camera square_camera(int side) { return Camera::orthographic({side, side}, -1, 1, -1, 1); }

TEST_P(EveryBackend, BarycentricsIdsInstancesAndDepthNameOnePoint) {
  Scene scene(make_soup(80, 0.02F, 3, 6));
  scene.add_instance(scene.add_mesh(make_sphere(30)),
                     glm::scale(glm::translate(glm::dmat4(1.0), {0.1, 0, 0.9}), {-0.2, 0.1, 0.2}));
  const Size size{160, 120};
  for (const Camera& unposed : {Camera::perspective(size, 1.2), Camera::orthographic(size, -1, 1, -1, 1),
                                Camera::from_intrinsics(size, {90, 80, 70, 60}, {.radial = {-0.05}})}) {
    const Camera camera = unposed.look_at({0, 0, 1.4}, {0, 0, 0});
    const Frame frame = draw(scene, camera);
    EXPECT_GT(std::ranges::count(frame.instances.pixels(), 1), 100);
    for_each_pixel(size, [&](int column, int row) {
      ASSERT_EQ(frame.mask.at(column, row), frame.ids.at(column, row) >= 0);
      if (!frame.mask.at(column, row)) return;
      const Instance& instance = scene.instances()[frame.instances.at(column, row)];
      const Mesh& mesh = scene.mesh(instance.mesh);
      const glm::uvec3 t = mesh.triangles[frame.ids.at(column, row)];
      const glm::dmat3 corners(mesh.positions[t.x], mesh.positions[t.y], mesh.positions[t.z]);
      const glm::dvec3 seen =
          camera
              .project(instance.transform *
                       glm::dvec4(corners * glm::dvec3(frame.barycentrics.at(column, row)), 1))
              .value();
      EXPECT_LT(glm::distance(glm::dvec2(seen), {column + 0.5, row + 0.5}), 0.01);
      EXPECT_NEAR(seen.z / frame.depth.at(column, row), 1, 5e-3);
      EXPECT_NEAR(glm::length(frame.normals.at(column, row)), 1, 1e-6);
    });
  }
}

TEST_P(EveryBackend, NormalsAreSmoothOnASphereEvenWithoutSharedVertices) {
  const Mesh sphere = make_sphere(16);
  Mesh loose;
  for (const glm::uvec3& t : sphere.triangles) {
    loose.triangles.push_back(glm::uvec3(0, 1, 2) + static_cast<std::uint32_t>(loose.positions.size()));
    loose.positions.insert(loose.positions.end(),
                           {sphere.positions[t.x], sphere.positions[t.y], sphere.positions[t.z]});
  }
  const Camera camera = Camera::perspective({60, 60}, 0.8).look_at({2, 1, 2}, {0, 0, 0});
  const Frame frame = draw(Scene(loose), camera);
  expect_same(draw(Scene(sphere), camera), frame);
  const Frame turned = draw(Scene(sphere), camera, {.layers = Layer::normals, .normal_space = Space::camera});
  const Frame flat = draw(Scene(sphere), camera, {.layers = Layer::normals, .flat = true});
  for_each_pixel(camera.size(), [&](int column, int row) {
    if (!frame.mask.at(column, row)) return;
    const glm::dvec3 normal = frame.normals.at(column, row);
    EXPECT_GT(glm::dot(normal,
                       glm::normalize(
                           camera.unproject({column + 0.5, row + 0.5}, frame.depth.at(column, row)).value())),
              0.9995);
    EXPECT_LT(
        glm::distance(glm::dvec3(turned.normals.at(column, row)), glm::dmat3(camera.view_matrix()) * normal),
        1e-6);
    const glm::uvec3 t = sphere.triangles[frame.ids.at(column, row)];
    const auto& p = sphere.positions;
    EXPECT_LT(glm::distance(flat.normals.at(column, row),
                            glm::normalize(glm::cross(p[t.y] - p[t.x], p[t.z] - p[t.x]))),
              1e-5);
  });
}

TEST_P(EveryBackend, AChamferedCylinderIsRoundAndKeepsItsEdges) {
  // From the middle of the cap, over a 45 degree chamfer, down the side.
  const std::array<glm::vec2, 4> profile{{{0, 1}, {0.7, 1}, {1, 0.7}, {1, -1}}};
  const auto point = [&](int ring, int step) {
    const float turn = glm::radians(10.0F * static_cast<float>(step % 36));
    return glm::vec3(profile[ring].x * std::sin(turn), profile[ring].y, profile[ring].x * std::cos(turn));
  };
  Mesh mesh;
  for (int i = 0; i < 3 * 36; ++i)
    support::add_quad(mesh, point(i / 36, i), point(i / 36 + 1, i), point(i / 36 + 1, i + 1),
                      point(i / 36, i + 1));
  const Camera camera = Camera::perspective({80, 80}, 0.8).look_at({0, 3, 3}, {0, 0, 0});
  const Frame frame = draw(Scene(mesh), camera);
  for_each_pixel(camera.size(), [&](int column, int row) {
    if (!frame.mask.at(column, row)) return;
    const glm::dvec3 p = camera.unproject({column + 0.5, row + 0.5}, frame.depth.at(column, row)).value();
    const double tilt = glm::radians(45.0 * static_cast<int>(frame.ids.at(column, row) / 72));
    const glm::dvec3 expected =
        glm::dvec3(0, std::cos(tilt), 0) + std::sin(tilt) * glm::normalize(glm::dvec3(p.x, 1e-30, p.z));
    EXPECT_GT(glm::dot(glm::dvec3(frame.normals.at(column, row)), expected), 0.9995) << column << ", " << row;
  });
}

TEST(SmoothNormals, TheBunnysEarsHaveNoSawToothAndPolyhedraStaySharp) {
  const auto creased = [](const Mesh& mesh, float above) {
    const SceneData data{Scene(mesh), {}};
    const SmoothNormals normals = compute_smooth_normals(data.meshes()[0]);
    std::size_t count = 0;
    for (std::size_t v = 0; v < mesh.positions.size(); ++v)
      count += mesh.positions[v].y > above && (normals.vertices[v] & rules::creased_bit) != 0 ? 1 : 0;
    return count;
  };
  // 65 vertices of the ears have a face that is more than 40 degrees from their mean; 7 are folded over.
  EXPECT_LE(creased(support::bunny(), 0.5F), 12);
  EXPECT_EQ(creased(make_sphere(2), -2), 6);  // an octahedron
  const Mesh roof{
      .positions =
          {{0, 1, 0}, {-1, 0, -1}, {0, 1.1, -1}, {1, 0.1, -1}, {1, 0, 1}, {0, 0.9, 1}, {-1, -0.1, 1}},
      .triangles = {{0, 2, 1}, {0, 3, 2}, {0, 4, 3}, {0, 5, 4}, {0, 6, 5}, {0, 1, 6}}};
  EXPECT_EQ(creased(roof, 0.95F), 2);  // a ridge of about 90 degrees, though no two faces are in one plane
}

TEST_P(EveryBackend, SmoothNormalsAreThoseOfEachVertexsWedges) {
  // Rough enough that some vertices are decided by their sums, and the others in several rounds.
  Mesh mesh = support::terrain(330);
  for (std::size_t v = 0; v < mesh.positions.size(); ++v) mesh.positions[v].y *= v % 330 < 60 ? 0.2F : 1.5F;
  const SceneData data{Scene(mesh), {}};
  const rules::MeshArrays& arrays = data.meshes()[0];
  std::vector<std::vector<Wedge>> fans(mesh.positions.size());
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    for (int k = 0; k < 3; ++k) fans[mesh.triangles[t][k]].push_back(wedge_at(arrays, t, k));
  }
  const SmoothNormals normals = compute_smooth_normals(arrays);
  std::vector<std::uint32_t> creases;
  for (std::size_t v = 0; v < fans.size(); ++v)
    ASSERT_EQ(normals.vertices[v], join_wedges(fans[v], creases)) << v;
  EXPECT_EQ(normals.creases, creases);
  EXPECT_FALSE(creases.empty());
}

TEST_P(EveryBackend, EveryColourComesBackAsItWasGiven) {
  Mesh mesh;
  for (int i = 0; i < 256; ++i) {
    const auto x = static_cast<float>(i);
    support::add_quad(mesh, {x, 0, -1}, {x + 1, 0, -1}, {x + 1, 1, -1}, {x, 1, -1});
    mesh.face_colors.insert(mesh.face_colors.end(), 2,
                            {static_cast<std::uint8_t>(i), static_cast<std::uint8_t>(255 - i), 7});
  }
  for (const int samples : {1, 5}) {
    const Frame frame =
        draw(Scene(mesh), pixel_camera({256, 1}), {.shading = Shading::unlit, .samples = samples});
    for (std::size_t i = 0; i < 256; ++i) EXPECT_EQ(frame.color.data()[i], mesh.face_colors[2 * i]);
  }
}

TEST_P(EveryBackend, ColoursAreMixedInLinearLight) {
  Mesh mesh = square(-1);
  mesh.vertex_colors = {black, white, white, black};
  EXPECT_EQ(draw(Scene(mesh), square_camera(3), unlit).color.at(1, 0), (Color{188, 188, 188}));
  mesh.materials = {{.color = {0.5, 1, 0, 1}}};
  EXPECT_EQ(draw(Scene(mesh), square_camera(3), unlit).color.at(1, 0), (Color{137, 188, 0}));
}

TEST_P(EveryBackend, TexturesStandUprightAndWrap) {
  Material material{.texture = texture_of({2, 2}, {red, green, blue, white})};
  const auto row_of = [&](int side, float repeats, int row) {
    const Frame frame = draw(Scene(textured_square(material, repeats)), square_camera(side), unlit);
    return std::vector(&frame.color.at(0, row), &frame.color.at(0, row) + side);
  };
  EXPECT_EQ(row_of(2, 1, 0), (std::vector{red, green}));
  EXPECT_EQ(row_of(4, 2, 3), (std::vector{blue, white, blue, white}));
  material.wrap_u = Wrap::mirror;
  EXPECT_EQ(row_of(4, 2, 3), (std::vector{blue, white, white, blue}));
  material.wrap_u = Wrap::clamp;
  EXPECT_EQ(row_of(4, 2, 3), (std::vector{blue, white, white, white}));
  material.magnify_nearest = true;
  EXPECT_EQ(row_of(4, 1, 1), (std::vector{red, red, green, green}));
  material.uv_transform[2] = {0.5, -0.5};
  EXPECT_EQ(row_of(2, 1, 0), (std::vector{white, white}));
}

TEST_P(EveryBackend, TexturesArePerspectiveCorrectAndMipmapped) {
  Mesh floor = textured_square(
      {.texture = texture_of({1, 2}, {red, green}), .wrap_v = Wrap::clamp, .magnify_nearest = true});
  floor.positions = {{-9, -1, -1}, {9, -1, -1}, {9, -1, -9}, {-9, -1, -9}};
  const Frame frame = draw(Scene(floor), Camera::perspective({9, 200}, glm::radians(90.0)), unlit);
  // The middle of the texture is at depth 5, which is 20 rows below the horizon.
  EXPECT_EQ(frame.color.at(4, 119), red);
  EXPECT_EQ(frame.color.at(4, 120), green);

  const Frame far = draw(Scene(textured_square({.texture = texture_of({256, 256}, {black, white})})),
                         square_camera(7), unlit);
  EXPECT_EQ(std::ranges::count(far.color.pixels(), Color{188, 188, 188}), 49);
}

TEST_P(EveryBackend, AnAlphaMaskCutsHolesInEveryLayer) {
  Scene scene(textured_square(
      {.texture = texture_of({2, 1}, {red, {255, 0, 0, 0}}), .magnify_nearest = true, .alpha_cutoff = 0.5}));
  scene.add_instance(scene.add_mesh(square(-3)));
  for (const int side : {8, 100}) {
    const Frame frame = draw(scene, square_camera(side), depth_and_ids);
    for_each_pixel({side, side}, [&](int column, int row) {
      EXPECT_EQ(frame.depth.at(column, row), column < side / 2 ? 1 : 3);
    });
  }
}

TEST_P(EveryBackend, SupersamplingBlendsColourAloneAndLeavesNoFringe) {
  Mesh mesh;
  support::add_quad(mesh, {-1, -1, -1}, {2.25, -1, -1}, {2.25, 5, -1}, {-1, 5, -1});
  mesh.face_colors = {{250, 200, 10}, {250, 200, 10}};
  RenderOptions options{
      .layers = every_layer, .shading = Shading::unlit, .samples = 8, .background = {0, 0, 0, 0}};
  Frame frame = draw(Scene(mesh), pixel_camera({4, 4}), options);
  EXPECT_EQ(frame.color.at(1, 1), (Color{250, 200, 10, 255}));
  EXPECT_EQ(frame.color.at(2, 1), (Color{250, 200, 10, 64}));
  EXPECT_EQ(frame.color.at(3, 1), (Color{0, 0, 0, 0}));
  options.samples = 1;
  Frame single = draw(Scene(mesh), pixel_camera({4, 4}), options);
  frame.color = single.color = {};
  expect_same(single, frame);
}

TEST_P(EveryBackend, BothSidesAreLitAlike) {
  Mesh front = square(-1), back = front;
  for (glm::uvec3& t : back.triangles) std::swap(t.y, t.z);
  const Color lit = draw(Scene(front), square_camera(2)).color.at(0, 0);
  EXPECT_GT(lit.g, 120);
  EXPECT_EQ(draw(Scene(back), square_camera(2)).color.at(0, 0), lit);
  back.normals.assign(4, {0, 0, 1});
  EXPECT_EQ(draw(Scene(back), square_camera(2)).color.at(0, 0), lit);
}

TEST(Frame, AttributesAndDepthLeadBackToTheSurface) {
  const Mesh sphere = make_sphere(20);
  const Scene scene(sphere);
  const Camera camera = frame_scene(Camera::perspective({50, 40}, 1), scene);
  const Frame frame = Renderer(scene).render(camera, {.layers = every_layer});
  const std::vector<float> spread =
      interpolate(scene, frame, {&sphere.positions[0].x, 3 * sphere.positions.size()}, 3, {.fill = 9});
  const std::vector<glm::dvec3> points = depth_to_points(camera, frame.depth);
  ASSERT_EQ(points.size(), covered(frame));
  for (std::size_t pixel = 0, next = 0; pixel < camera.size().area(); ++pixel) {
    const glm::dvec3 value(spread[3 * pixel], spread[3 * pixel + 1], spread[3 * pixel + 2]);
    EXPECT_LT(glm::distance(value, frame.mask.data()[pixel] ? points[next++] : glm::dvec3(9)), 1e-3);
  }
  expect_error<InvalidArgument>("attributes", [&] { interpolate(scene, frame, spread, 3); });
}

TEST(Scene, BadMeshesAreRefusedByName) {
  const auto refuses = [](const std::string& part, const std::function<void(Mesh&)>& spoil) {
    Mesh mesh = square(0);
    spoil(mesh);
    expect_error<InvalidArgument>(part, [&] { const Scene scene(mesh); });
  };
  refuses("triangles[1] holds index 4", [](Mesh& m) { m.triangles[1].y = 4; });
  refuses("vertex_colors", [](Mesh& m) { m.vertex_colors.resize(3); });
  refuses("normal_indices", [](Mesh& m) { m.normal_indices.resize(2); });
  refuses("face_materials", [](Mesh& m) { m.face_materials = {0, 0}; });
  expect_error<InvalidArgument>("no mesh 0", [] { Scene().add_instance(0); });
  expect_error<InvalidArgument>("transform", [] { Scene(square(0)).add_instance(0, glm::dmat4(NAN)); });
}

}  // namespace
}  // namespace rastrum
