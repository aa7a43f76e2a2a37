#include "selftest/test_scenes.hpp"

#include <cmath>
#include <cstring>
#include <numbers>
#include <numeric>
#include <random>

#include "raster/lens_models.hpp"
#include "rastrum/framing.hpp"

namespace rastrum {
namespace {

glm::dmat4 placed(const glm::dvec3& at, const glm::dvec3& scale) {
  return {{scale.x, 0, 0, 0}, {0, scale.y, 0, 0}, {0, 0, scale.z, 0}, {at, 1}};
}

Mesh painted_sphere(float alpha_cutoff) {
  Mesh mesh = make_sphere(12);
  const Image<Color> texture({37, 16});
  for (int i = 0; i < 37 * 16; ++i) {
    const auto shade = static_cast<std::uint8_t>(i * 41);
    texture.pixels()[i] = {shade, static_cast<std::uint8_t>(i), 200,
                           static_cast<std::uint8_t>(i / 37 % 8 < 4 ? 255 : 0)};
  }
  for (const glm::vec3& p : mesh.positions) {
    mesh.texcoords.emplace_back(2 * p.x + p.z, 3 * p.y);
    mesh.vertex_colors.push_back({255, static_cast<std::uint8_t>(150 + 100 * p.x), 255});
  }
  std::vector<std::int32_t> labels(mesh.positions.size());
  std::iota(labels.begin(), labels.end(), 1000);
  mesh.vertex_properties["label"] = {labels};
  mesh.materials = {{.texture = texture, .alpha_cutoff = alpha_cutoff},
                    {.color = {1, 0.5, 0.2, 1},
                     .texture = texture,
                     .wrap_u = Wrap::mirror,
                     .wrap_v = Wrap::clamp,
                     .magnify_nearest = true}};
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    mesh.face_materials.push_back(t / 100 % 2);
    mesh.face_colors.push_back({static_cast<std::uint8_t>(255 - t % 64), 255, 255});
  }
  return mesh;
}

/// With three vertices for each triangle, as in an STL file.
Mesh loose_triangles(const Mesh& mesh) {
  Mesh loose;
  for (const glm::uvec3& triangle : mesh.triangles) {
    loose.triangles.push_back(glm::uvec3(0, 1, 2) + static_cast<std::uint32_t>(loose.positions.size()));
    for (int corner = 0; corner < 3; ++corner) loose.positions.push_back(mesh.positions[triangle[corner]]);
  }
  return loose;
}

/// Dense, large, mirrored, masked and non-finite triangles, a floor to the horizon, and points.
Scene mixed_scene() {
  Scene scene(make_sphere(48, 0.08F));
  scene.add_instance(0, placed({0.3, 0.1, -2.5}, {-0.7, 0.7, 0.7}));
  scene.add_instance(0, placed({0, 0, 0}, {0.3, 0.3, 0.3}));
  scene.add_instance(scene.add_mesh(painted_sphere(0)), placed({1.5, 0.2, 0}, {0.6, 0.9, 0.6}));
  scene.add_instance(scene.add_mesh(painted_sphere(0.5F)), placed({-1.2, 0.3, 0.9}, {0.7, 0.7, 0.7}));
  Mesh floor{.positions = {{-1e4, -1, 1e4}, {1e4, -1, 1e4}, {0, -1, -1e4}, {NAN, 0, 0}},
             .triangles = {{0, 1, 2}, {0, 1, 3}}};
  scene.add_instance(scene.add_mesh(std::move(floor)));
  scene.add_instance(scene.add_mesh({.positions = make_soup(150, 0.01F, 0.1F, 3).positions}),
                     placed({0, 0.5, 0}, {2, 1, 2}));
  return scene;
}

/// Spheres that pass through each other, with every kind of material on each, and points.
Scene glazed_scene() {
  Mesh mesh = painted_sphere(0);
  const Image<Color> texture = mesh.materials[0].texture;
  mesh.materials = {{.color = {1, 1, 1, 0.8F}, .texture = texture, .blend = true},
                    {.color = {0.9F, 0.5F, 0.2F, 1}, .transmission = 0.9F},
                    {.color = {0.2F, 0.4F, 1, 0.3F}, .blend = true, .single_sided = true, .unlit = true},
                    {.single_sided = true, .emissive = {0.3F, 0.1F, 0}, .emissive_texture = texture}};
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) mesh.face_materials[t] = t / 25 % 4;
  Scene scene(mesh);
  mesh.color_mix = ColorMix::precedence;
  scene.add_instance(scene.add_mesh(mesh), placed({0.7, 0.2, 0.3}, {-0.8, 0.9, 0.8}));
  scene.add_instance(scene.add_mesh({.positions = make_soup(100, 0.01F, 0.1F, 3).positions}));
  return scene;
}

constexpr Size test_size{203, 149};
constexpr glm::dvec3 test_eye{0.4, 0.9, 3.6}, test_target{0};

Camera through(double focal, const Lens& lens) {
  return Camera::from_intrinsics(test_size, {focal, focal * 1.05, 99, 77, 0.5}, lens)
      .look_at(test_eye, test_target);
}

Camera amid(const Camera& camera) { return camera.look_at({0.7, 0.4, 1.3}, {1, 0.3, -1}); }

struct TestViews {
  Camera view = Camera::perspective(test_size, 0.9).look_at(test_eye, test_target);
  Camera within = Camera::perspective(test_size, 1.6).look_at({0.1, 0.05, 0.2}, {1, 0.3, -1});
  Camera flat =
      Camera::orthographic(test_size, -2, 2.5, -1.5, 1.6).look_at(test_eye, test_target).with_range(3, 7);
  Camera distorted = through(150, {.radial = {-0.25, 0.06}, .tangential = {0.002, -0.003}});
  Camera fisheye =
      through(70, {.model = LensModel::fisheye, .radial = {0.02}}).look_at({0, 0.5, 1.7}, test_target);
  Camera panorama = amid(Camera::equirectangular({190, 95}));
  Camera all_round = amid(through(35, {.model = LensModel::fisheye, .radial = {-0.01}}));
};

/// Appends a view through each model of lens.
std::vector<Camera> with_every_lens(std::vector<Camera> cameras) {
  for_each_lens_model([&](LensModel model, const LensModelRow& /*row*/) {
    cameras.push_back(through(120, {.model = model, .omega = 0.9, .kappa = -0.2, .alpha = 0.6, .beta = 1.1}));
  });
  cameras.push_back(
      through(120, {.tangential = {0.01, 0.02}, .high_radial = {0.1, -0.02}, .sequential = true}));
  return cameras;
}

/// Each view shifts the instances by its own amount, mirrors some and hides others.
std::vector<InstancePose> shuffled_poses(const Scene& scene, int views) {
  std::vector<InstancePose> poses;
  for (int view = 0; view < views; ++view) {
    for (int i = view; const Instance& instance : scene.instances()) {
      poses.push_back(
          {placed({0.2 * view, 0, 0}, {i % 2 == 0 ? 1 : -1, 1, 1}) * instance.transform, i % 3 == 0});
      ++i;
    }
  }
  return poses;
}

template <class T>
std::string compare_layer(std::string_view name, const Image<T>& expected, const Image<T>& actual) {
  if (expected.size() != actual.size()) return std::string(name) + " has the wrong size";
  const auto want = std::as_bytes(expected.pixels()), got = std::as_bytes(actual.pixels());
  std::size_t count = 0, first = 0;
  for (std::size_t i = 0; i < expected.size().area(); ++i) {
    if (std::memcmp(&want[i * sizeof(T)], &got[i * sizeof(T)], sizeof(T)) != 0 && count++ == 0) first = i;
  }
  if (count == 0) return {};
  return std::string(name) + " differs in " + std::to_string(count) + " pixels, first at (" +
         std::to_string(first % expected.width()) + ", " + std::to_string(first / expected.width()) + "). ";
}

}  // namespace

Mesh make_sphere(int rings, float ripple) {
  const auto around = static_cast<std::uint32_t>(2 * rings);
  Mesh mesh{.positions = {{0, 1, 0}, {0, -1, 0}}};
  for (int ring = 1; ring < rings; ++ring) {
    for (std::uint32_t step = 0; step < around; ++step) {
      const double down = std::numbers::pi * ring / rings, turn = 2 * std::numbers::pi * step / around;
      const double radius = 1 + ripple * std::sin(7 * down) * std::sin(6 * turn);
      mesh.positions.emplace_back(radius * glm::dvec3(std::sin(down) * std::sin(turn), std::cos(down),
                                                      std::sin(down) * std::cos(turn)));
    }
  }
  const auto vertex = [&](int ring, std::uint32_t step) {
    return ring == 0 ? 0 : (ring == rings ? 1 : 2 + (ring - 1) * around + step % around);
  };
  for (int ring = 0; ring < rings; ++ring) {
    for (std::uint32_t step = 0; step < around; ++step) {
      if (ring + 1 < rings)
        mesh.triangles.emplace_back(vertex(ring, step), vertex(ring + 1, step), vertex(ring + 1, step + 1));
      if (ring > 0)
        mesh.triangles.emplace_back(vertex(ring, step), vertex(ring + 1, step + 1), vertex(ring, step + 1));
    }
  }
  return mesh;
}

Mesh make_soup(int count, float smallest, float largest, std::uint32_t seed) {
  std::mt19937 random(seed);
  const auto unit = [&] { return static_cast<float>(random() >> 8) * 0x1p-24F; };
  const auto offset = [&] { return glm::vec3{unit(), unit(), unit()} * 2.0F - 1.0F; };
  Mesh mesh;
  for (int t = 0; t < count; ++t) {
    const glm::vec3 center = offset();
    const float size = smallest * std::pow(largest / smallest, unit());
    for (int corner = 0; corner < 3; ++corner) mesh.positions.push_back(center + size * offset());
    mesh.triangles.emplace_back(3 * t, 3 * t + 1, 3 * t + 2);
  }
  return mesh;
}

Mesh make_needles(int count, std::uint32_t seed) {
  Mesh mesh = make_soup(count, 0.1F, 1, seed);
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    glm::vec3* corners = &mesh.positions[3 * t];
    const glm::vec3 on_edge = glm::mix(corners[0], corners[1], static_cast<float>(t % 5) / 4);
    corners[2] = glm::mix(on_edge, corners[2], 0.03F / static_cast<float>(1 << t % 7));
  }
  return mesh;
}

TestScene make_lift_scene() {
  const TestViews views;
  return {"lifting",
          mixed_scene(),
          {views.view.scaled(0.5), views.distorted.scaled(0.3), views.panorama.scaled(0.5),
           views.flat.scaled(0.4)}};
}

namespace {

constexpr Tuning with_occlusion{.cuda = {.wave_meshlets = 1}};

template <class Value>
RenderOptions every_layer_with(Value RenderOptions::*option, Value value) {
  RenderOptions options{.layers = every_layer};
  options.*option = value;
  return options;
}

/// Those that take several views, steps, layers or moves.
std::vector<TestScene> scenes_of_many_passes(const Scene& mixed, const Scene& soup) {
  const Scene glazed = glazed_scene();
  Scene creased = mixed, dense = mixed;
  dense.add_instance(dense.add_mesh(make_sphere(150, 0.1F)), placed({0, 0, -3}, {3, 3, 3}));
  creased.add_instance(creased.add_mesh(loose_triangles(make_sphere(7, 0.4F))),
                       placed({-1, 1.2, 1}, {0.5, 0.5, 0.5}));
  const auto [view, within, flat, distorted, fisheye, panorama, all_round] = TestViews();
  const RenderOptions all{.layers = every_layer};
  const Tuning paged{.cuda = {.least_shading_pages = 0}},
      cramped{.cuda = {.meshlet_queue = 1, .triangle_queue = 1}};
  return {
      {"batch of views",
       mixed,
       turntable(view.scaled(0.15), 7, test_target),
       all,
       {},
       {.batch_pixels = 2100}},
      {"full queues", soup, {within.scaled(0.5)}, all, {}, cramped},
      {"streaming", mixed, {view, panorama.scaled(0.3)}, all, {.memory_budget = 120000}},
      {"paged shading",
       dense,
       {view.scaled(0.4).look_at({0, 0.2, 1.1}, {0, 0, 0})},
       {.layers = every_layer, .samples = 2},
       {.memory_budget = 1'200'000},
       paged},
      {"blending, glass and single sides",
       glazed,
       {view, within.scaled(0.4), distorted.scaled(0.4), panorama.scaled(0.3)},
       all,
       {},
       with_occlusion},
      {"supersampled blending",
       glazed,
       {view.scaled(0.25)},
       {.layers = every_layer, .samples = 2, .background = {10, 20, 30, 90}, .peel = 1}},
      {"peeling",
       mixed,
       {view.scaled(0.5), distorted.scaled(0.3)},
       every_layer_with(&RenderOptions::peel, 2)},
      {"moved vertices", creased, {view, within}, all, {}, with_occlusion, true},
      {"poses for each view",
       mixed,
       std::vector(4, view.scaled(0.3)),
       all,
       {},
       {.batch_pixels = 9000},
       false,
       shuffled_poses(mixed, 4)},
  };
}

}  // namespace

std::vector<TestScene> make_test_scenes() {
  const Scene mixed = mixed_scene(), soup(make_soup(1500, 0.003F, 0.8F, 1));
  const auto [view, within, flat, distorted, fisheye, panorama, all_round] = TestViews();
  const RenderOptions all{.layers = every_layer};
  const Tuning deep{.cuda = {.wave_meshlets = 1, .deep_meshlets = 1, .cut_cells = 300}};
  std::vector<TestScene> scenes{
      {"small triangles", Scene(make_sphere(110, 0.08F)), {view}, all},
      {"large triangles", soup, {view}, all},
      {"slivers", Scene(make_needles(1500, 2)), {view.scaled(1.5), within, distorted}, all},
      {"clipping", soup, {within, within.with_range(0.3, 1.1)}, all},
      {"instances, textures and masks", mixed, {view}, all},
      {"depth and ids alone", mixed, {view}, {Layer::depth | Layer::ids | Layer::instances | Layer::mask}},
      {"occlusion", mixed, {view, within, distorted}, all, {}, with_occlusion},
      {"deep hierarchies",
       mixed,
       {view.scaled(0.15), distorted.scaled(0.15), within.scaled(0.5)},
       all,
       {},
       deep},
      {"orthographic", mixed, {flat}, all},
      {"face culling", mixed, {view, within}, every_layer_with(&RenderOptions::cull, Cull::front)},
      {"wireframe", mixed, {view, distorted}, every_layer_with(&RenderOptions::mode, Mode::wireframe)},
      {"points",
       mixed,
       {view, distorted, fisheye, panorama},
       every_layer_with(&RenderOptions::mode, Mode::points)},
      {"discs of a size",
       mixed,
       {view, distorted, panorama},
       every_layer_with(&RenderOptions::point_size, 9.5F)},
      {"discs of a radius",
       mixed,
       {view, within, distorted, all_round, panorama},
       {.layers = every_layer, .peel = 1, .point_radius = 0.06F}},
      {"lenses", mixed, with_every_lens({distorted, fisheye}), all},
      {"panoramas and wide fisheyes",
       mixed,
       {panorama, all_round, panorama.scaled(0.1)},
       all,
       {},
       with_occlusion},
      {"their ranges and outlines",
       soup,
       {panorama.with_range(0.8, 2), all_round.with_range(0, 1.5)},
       every_layer_with(&RenderOptions::mode, Mode::wireframe)},
      {"supersampling",
       mixed,
       {view.scaled(0.5), distorted.scaled(0.3), panorama.scaled(0.3)},
       {.layers = every_layer, .samples = 3, .background = {10, 20, 30, 0}}},
      {"labels of faces", mixed, {view}, {.layers = Layer::labels | Layer::mask, .label_from = "material"}},
      {"unlit", mixed, {view.scaled(0.5)}, every_layer_with(&RenderOptions::shading, Shading::unlit)},
      {"flat normals",
       mixed,
       {view.scaled(0.5)},
       {.layers = every_layer, .shading = Shading::normals, .normal_space = Space::camera, .flat = true}},
      {"id colours", mixed, {view.scaled(0.5)}, every_layer_with(&RenderOptions::shading, Shading::ids)},
      {"depth picture", mixed, {view.scaled(0.5)}, every_layer_with(&RenderOptions::shading, Shading::depth)},
  };
  std::ranges::move(scenes_of_many_passes(mixed, soup), std::back_inserter(scenes));
  return scenes;
}

std::vector<Frame> draw_test_scene(const TestScene& test, Device device, const EngineOptions& options) {
  RendererOptions renderer = test.renderer;
  renderer.device = device;
  Engine engine(test.scene, renderer, options);
  for (std::size_t mesh = 0; test.moves && mesh < test.scene.mesh_count(); ++mesh) {
    std::vector<glm::vec3> positions = test.scene.mesh(mesh).positions;
    for (glm::vec3& p : positions) p.x += 0.3F + 0.4F * p.y;
    engine.update_positions(mesh, positions);
  }
  std::vector<Frame> frames;
  RenderOptions drawing = test.options;
  drawing.poses = test.poses;
  engine.render(test.cameras, drawing, [&](std::size_t, Frame frame) { frames.push_back(std::move(frame)); });
  return frames;
}

Frame crop(const Frame& frame, const rules::Box& pixels) {
  Frame part;
  for_each_layer([&](const auto& row) {
    const auto& whole = frame.*row.image;
    if (whole.empty()) return;
    auto& image = part.*row.image =
                      Image<PixelOf<decltype(row)>>({pixels.x1 - pixels.x0, pixels.y1 - pixels.y0});
    for (int y = 0; y < image.height(); ++y)
      std::copy_n(&whole.at(pixels.x0, pixels.y0 + y), image.width(), &image.at(0, y));
  });
  return part;
}

std::string describe_difference(const Frame& expected, const Frame& actual) {
  std::string difference;
  for_each_layer([&](const auto& row) {
    difference += compare_layer(row.name, expected.*row.image, actual.*row.image);
  });
  return difference;
}

}  // namespace rastrum
