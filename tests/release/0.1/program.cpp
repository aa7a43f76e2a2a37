// A user's program, written against release 0.1. It uses every public C++ name. Never edit it.
//   program FOLDER    where it may write

#include <rastrum/bounds.hpp>
#include <rastrum/camera.hpp>
#include <rastrum/device.hpp>
#include <rastrum/error.hpp>
#include <rastrum/export.hpp>
#include <rastrum/frame.hpp>
#include <rastrum/framing.hpp>
#include <rastrum/image.hpp>
#include <rastrum/limits.hpp>
#include <rastrum/load.hpp>
#include <rastrum/projection.hpp>
#include <rastrum/rastrum.hpp>
#include <rastrum/renderer.hpp>
#include <rastrum/save.hpp>
#include <rastrum/scene.hpp>
// What the checks themselves need.
#include <algorithm>
#include <cmath>
#include <fstream>
#include <glm/geometric.hpp>
#include <iostream>
#include <type_traits>

#ifndef RASTRUM_API
#error "export.hpp defines RASTRUM_API"
#endif

namespace {

using namespace rastrum;
namespace fs = std::filesystem;

int passed = 0, failed = 0;

void record(bool holds, const char* what, int line) {
  ++(holds ? passed : failed);
  if (!holds) std::cerr << "line " << line << ": " << what << '\n';
}

#define CHECK(...) record(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __LINE__)

bool is_near(double a, double b) { return std::abs(a - b) < 1e-4; }
bool is_near(const glm::dvec3& a, const glm::dvec3& b) { return glm::distance(a, b) < 1e-4; }

template <class E, class Work>
std::optional<E> thrown_by(const Work& work) {
  try {
    work();
  } catch (const E& error) {
    return error;
  }
  return std::nullopt;
}

const Size size{8, 8};
const Color red{255, 0, 0, 255}, white{.r = 255, .g = 255, .b = 255, .a = 255};
const double quarter_turn = glm::radians(90.0);

/// From the origin, with 90 degrees, it fills the middle 4 x 4 of 8 x 8 pixels.
Mesh square() {
  return {.origin = {0, 0, -2},
          .positions = {{-1, -1, 0}, {1, -1, 0}, {1, 1, 0}, {-1, 1, 0}},
          .triangles = {{0, 1, 2}, {0, 2, 3}}};
}

Camera front() { return Camera::perspective(size, quarter_turn); }

void use_values() {
  Bounds box;
  CHECK(box.empty());
  box.extend(glm::dvec3(0));
  box.extend(Bounds{{1, 1, 1}, {2, 4, 6}});
  CHECK(box.min == glm::dvec3(0) && box.max == glm::dvec3(2, 4, 6) && box.center() == glm::dvec3(1, 2, 3));
  CHECK(box.corner(5) == glm::dvec3(2, 0, 6));

  CHECK(Size{.width = 3, .height = 2}.area() == 6 && Size{3, 2} != size && Color{} == Color{0, 0, 0, 255});
  const Image<float> image(Size{3, 2});
  image.at(2, 1) = 7;
  CHECK(image.size() == Size{3, 2} && image.width() == 3 && image.height() == 2 && !image.empty());
  CHECK(image.data()[5] == 7 && image.pixels().size() == 6 && !image.cuda_device() && Image<bool>().empty());
  CHECK(Image<float>({1, 1}, std::make_shared<float>(3.0F)).at(0, 0) == 3);
  CHECK(Image<float>({1, 1}, nullptr, 2).cuda_device() == 2);

  CHECK(limits::image_side >= 32768 && limits::texture_side >= 32768 && limits::samples >= 64);
  CHECK(limits::node_depth >= 1024 && limits::instances >= 1U << 22);
  CHECK(limits::mesh_elements >= 2147483647 && limits::view_elements >= 4294967295);

  static_assert(std::is_base_of_v<std::runtime_error, Error> && std::is_base_of_v<Error, InvalidArgument> &&
                std::is_base_of_v<Error, LimitError> && std::is_base_of_v<Error, FileError> &&
                std::is_base_of_v<Error, DeviceError>);
  CHECK(std::string(Error("a").what()) + InvalidArgument("b").what() + LimitError("c").what() == "abc");
  CHECK(FileError("a.ply", "cause").path() == "a.ply" && DeviceError("code", "message").code() == "code");
  CHECK(thrown_by<InvalidArgument>([&] { image.at(3, 0); }));
}

void use_matrices() {
  const glm::dmat4 m = frustum(-1, 1, -1, 1, 1, 3);
  const glm::dvec3 point(1, 1, -2);
  const Intrinsics k{.fx = 4, .fy = 4, .cx = 4, .cy = 4, .skew = 0, .pixel_center = 0.5};
  CHECK(k == Intrinsics{4, 4, 4, 4, 0, 0.5} && std::isinf(infinity));
  for (const glm::dmat4& same : {frustum(k, size, 1, 3), perspective(quarter_turn, 1, 1, 3),
                                 perspective_horizontal(quarter_turn, 1, 1, 3)})
    CHECK(is_near(project_to_ndc(same, point), {0.5, 0.5, 0.5}));
  for (const auto& [depth, at_near] : {std::pair{ClipDepth::minus_one_to_one, -1},
                                       {ClipDepth::zero_to_one, 0},
                                       {ClipDepth::one_to_minus_one, 1},
                                       {ClipDepth::one_to_zero, 1}}) {
    for (const glm::dmat4& each :
         {frustum(-1, 1, -1, 1, 1, infinity, depth), frustum(k, size, 1, 3, depth),
          perspective(1, 1, 1, 3, depth), perspective_horizontal(1, 1, 1, 3, depth),
          orthographic(-1, 1, -1, 1, 1, 3, depth), front().projection_matrix(1, 3, depth)})
      CHECK(is_near(project_to_ndc(each, {0, 0, -1}).z, at_near));
  }
  CHECK(is_near(project_to_ndc(orthographic(-2, 2, -2, 2, 1, 3), point), {0.5, 0.5, 0}));
  CHECK(look_at({0, 0, 5}, {0, 0, 0})[3].z == -5 && look_at({0, 0, 5}, {0, 0, 0}, {0, -1, 0})[1].y == -1);
  CHECK(project_to_clip(m, point).w == 2 && is_near(project_to_pixel(m, size, point), {6, 2, 0.5}));
  CHECK(is_near(unproject_from_clip(m, {1, 1, 1, 2}), point));
  CHECK(is_near(unproject_from_ndc(m, {0.5, 0.5, 0.5}), point));
  CHECK(is_near(unproject_from_pixel(m, size, {6, 2, 0.5}), point));
  const ScreenRect rect = project_bounds(m, size, {{-1, -1, -3}, {1, 1, -2}});
  CHECK(rect.visible && is_near(rect.min.x, 2) && is_near(rect.max.y, 6));
  CHECK(!project_bounds(m, size, {{0, 0, 1}, {1, 1, 2}}, ClipDepth::minus_one_to_one).visible);
  CHECK(is_near(distance_from_ndc(m, 0.5), 2));
  CHECK(depth_resolution(m, 2) == depth_resolution(m, 2, DepthFormat::unorm24, ClipDepth::minus_one_to_one));
  CHECK(depth_resolution(m, 2, DepthFormat::unorm16) > 100 * depth_resolution(m, 2, DepthFormat::float32));
}

void use_cameras() {
  const glm::dvec3 point(1, 1, -2);
  const Intrinsics k{4, 4, 4, 4};
  const glm::dmat3 opencv_k(4, 0, 0, 0, 4, 0, 3.5, 3.5, 1), turned(1, 0, 0, 0, -1, 0, 0, 0, -1);
  for (const Camera& same :
       {front(), Camera::perspective_horizontal(size, quarter_turn), Camera::frustum(size, -1, 1, -1, 1, 1),
        Camera::frustum(size, -1, 1, -1, 1, 1, 3), Camera::orthographic(size, -2, 2, -2, 2),
        Camera::from_intrinsics(size, k), Camera::from_opencv(size, opencv_k, turned, {0, 0, 0}),
        Camera::from_opencv(size, opencv_k, turned, {0, 0, 0}, Lens{}),
        Camera::from_colmap(size, "SIMPLE_PINHOLE", std::array{4.0, 4.0, 4.0}),
        front().look_at({0, 0, 0}, {0, 0, -1}), front().look_at({0, 0, 0}, {0, 0, -1}, {0, 1, 0}),
        front().with_opengl_pose(glm::dmat4(1.0)), front().with_opencv_extrinsics(glm::dmat4(turned))}) {
    CHECK(is_near(same.project(point).value(), {6, 2, 2}) &&
          is_near(same.unproject({6, 2}, 2).value(), point));
  }
  CHECK(!front().project({0, 0, 1}) && front().size() == size && !front().is_orthographic());
  CHECK(front().with_range(1).near() == 1 && front().with_range(1, 2).far() == 2 &&
        front().far() == infinity);
  CHECK(is_near(front().scaled(2).intrinsics().fx, 8) && front().view_matrix() == glm::dmat4(1.0));
  CHECK(is_near(project_to_pixel(front().projection_matrix(1, 3), size, point), {6, 2, 0.5}));

  const Lens lens{.model = LensModel::perspective,
                  .radial = {0.1, 0.2, 0.5, 0},
                  .divisor = {0, 0, 0},
                  .tangential = {0.3, 0.4},
                  .prism = {0, 0, 0, 0},
                  .omega = 0};
  CHECK(Lens::opencv(std::array{0.1, 0.2, 0.3, 0.4, 0.5}) == lens);
  CHECK(Lens::opencv_fisheye(std::array{0.1, 0.0, 0.0, 0.0}) ==
        Lens{LensModel::fisheye, {0.1}, {}, {}, {}, 0});
  const auto column = [&](const Lens& through) {
    return Camera::from_intrinsics(size, k, through).project({1, 0, -1}).value().x;
  };
  CHECK(is_near(column({.radial = {0.1}}), 8.4) && is_near(column({.model = LensModel::fisheye}), 7.14159));
  CHECK(is_near(column({.model = LensModel::fov, .omega = 1}), 4 + 4 * std::atan(2 * std::tan(0.5))));
  const Camera distorted = Camera::from_intrinsics(size, k, lens);
  CHECK(distorted.lens() == lens && distorted.undistorted().lens() == Lens{});

  const Scene scene(square());
  for (const Camera& framed :
       {frame_scene(front(), scene), frame_scene(front(), scene, {0, 0, 1}), turntable(front(), 3, scene)[2],
        turntable(front(), 3, scene, {0, 0, 1})[1], turntable(front(), 3, glm::dvec3(0, 0, -2))[1],
        turntable(front(), 3, glm::dvec3(0, 0, -2), {1, 0, 0})[1]})
    CHECK(glm::distance(glm::dvec2(framed.project({0, 0, -2}).value()), {4, 4}) < 2);
}

Mesh painted_square() {
  const Image<Color> texture({1, 1});
  texture.at(0, 0) = red;
  Mesh mesh = square();
  mesh.normals = {{0, 1, 0}};
  mesh.normal_indices = {{0, 0, 0}, {0, 0, 0}};
  mesh.texcoords = {{0.5, 0.5}};
  mesh.texcoord_indices = mesh.normal_indices;
  mesh.vertex_colors.assign(4, white);
  mesh.face_colors.assign(2, white);
  mesh.materials = {{.color = {1, 1, 1, 1},
                     .texture = texture,
                     .wrap_u = Wrap::clamp,
                     .wrap_v = Wrap::mirror,
                     .magnify_nearest = true,
                     .uv_transform = glm::mat3x2(1.0F),
                     .alpha_cutoff = 0.5F},
                    Material{{0, 1, 0, 1}, {}, Wrap::repeat, Wrap::repeat, false, glm::mat3x2(1.0F), 0}};
  mesh.face_materials = {0, 1};
  return {mesh.origin,         mesh.positions, mesh.triangles,        mesh.normals,
          mesh.normal_indices, mesh.texcoords, mesh.texcoord_indices, mesh.vertex_colors,
          mesh.face_colors,    mesh.materials, mesh.face_materials};
}

void use_scenes() {
  Mesh far;
  far.set_positions(std::array{glm::dvec3(5e6, 0, 0), glm::dvec3(5e6 + 0.001, 0, 0)});
  CHECK(is_near(far.origin.x + far.positions[1].x, 5e6 + 0.001));

  Scene scene;
  const std::size_t mesh = scene.add_mesh(square());
  glm::dmat4 moved(1.0);
  moved[3].x = 3;
  CHECK(scene.add_instance(mesh) == 0 && scene.add_instance(mesh, moved) == 1);
  scene.append(Scene(square()));
  scene.append(Scene(square()), moved);
  const Instance last = scene.instances().back(), made{2, moved};
  CHECK(scene.mesh_count() == 3 && last.mesh == made.mesh && last.transform == made.transform);
  CHECK(scene.triangle_count() == 8 && scene.vertex_count() == 16 && scene.mesh(1).triangles.size() == 2);
  CHECK(scene.bounds().max == glm::dvec3(4, 1, -2) && scene.mesh_bounds(0).max == glm::dvec3(1, 1, 0));
  scene.add_warning("odd");
  scene.add_source("a.ply");
  CHECK(scene.warnings().at(0) == "odd" && scene.sources().at(0) == "a.ply");
}

void use_devices() {
  CHECK(Device::parse("auto") == Device{} && Device{}.kind == Device::Kind::automatic);
  CHECK(Device::cpu() == Device{Device::Kind::cpu, -1} && Device::cuda().index == -1);
  CHECK(Device::cuda(1) == Device{.kind = Device::Kind::cuda, .index = 1} &&
        Device::cuda(1).name() == "cuda:1");
  Device::cpu().synchronize();
  const DeviceInfo first = devices().at(0);
  CHECK(first.device == Device::cpu() && first.available && !first.description.empty());
  CHECK(std::ranges::count(std::string(version()), '.') == 2);
  for (const SelfTestReport& report : {self_test(), self_test(Device::cpu())}) {
    const SelfTestCase& c = report.cases.at(0);
    CHECK(report.device.available && c.passed && !c.name.empty() && !c.detail.empty());
  }
  CHECK(thrown_by<DeviceError>([] { Renderer(Scene(), {.device = Device::cuda(4096)}); }));
}

Frame use_layers() {
  const Scene scene(painted_square());
  Renderer renderer(scene,
                    {.device = Device::cpu(), .threads = 1, .memory_budget = 0, .cuda_stream = nullptr});
  const Layer all = Layer::color | Layer::depth | Layer::ids | Layer::instances | Layer::normals |
                    Layer::barycentrics | Layer::mask;
  static_assert(static_cast<int>(Layer::mask) == 64 && (Layer::color & Layer::depth) == Layer::none);
  const Frame f = renderer.render(front(), {.layers = all,
                                            .mode = Mode::surface,
                                            .cull = Cull::none,
                                            .shading = Shading::unlit,
                                            .samples = 1,
                                            .background = {1, 2, 3, 4},
                                            .normal_space = Space::world,
                                            .flat = false,
                                            .memory = Memory::host});
  CHECK(f.color.at(5, 5) == red && f.color.at(2, 2) == Color{0, 255, 0} &&
        f.color.at(0, 0) == Color{1, 2, 3, 4});
  CHECK(f.depth.at(5, 5) == 2 && f.ids.at(5, 5) == 0 && f.ids.at(2, 2) == 1 && f.instances.at(2, 2) == 0);
  CHECK(f.depth.at(0, 0) == 0 && f.ids.at(0, 0) == -1 && f.instances.at(0, 0) == -1 && !f.mask.at(0, 0));
  CHECK(is_near(f.normals.at(5, 5), {0, 1, 0}) && is_near(f.barycentrics.at(5, 5), {0.125, 0.75, 0.125}));
  CHECK(std::ranges::count(f.mask.pixels(), true) == 16);

  const std::array<float, 4> across{-1, 1, 1, -1};
  CHECK(is_near(interpolate(scene, f, across, 1).at(5 * 8 + 5), 0.75));
  CHECK(interpolate(scene, f, across, 1, {.mesh = 0, .fill = 9, .points = false}).at(0) == 9);
  CHECK(interpolate(scene, f, across, 1, InterpolateOptions{0, 8, false}).at(0) == 8);
  CHECK(is_near(depth_to_points(front(), f.depth).at(0), {-0.75, 0.75, -2}));
  return {f.color, f.depth, f.ids, f.instances, f.normals, f.barycentrics, f.mask};
}

void use_renderer() {
  Renderer made{Scene(square())};
  Renderer renderer(std::move(made));
  renderer = Renderer(Scene(square()), RendererOptions{Device::cpu(), 0, 0, nullptr});
  CHECK(renderer.device().device == Device::cpu());
  const auto covered = [&](Mode mode, Cull cull) {
    const RenderOptions options{Layer::mask, mode,         cull,  Shading::lit, 1,
                                white,       Space::world, false, Memory::host};
    return std::ranges::count(renderer.render(front(), options).mask.pixels(), true);
  };
  CHECK(covered(Mode::surface, Cull::back) == 16 && covered(Mode::surface, Cull::front) == 0);
  CHECK(covered(Mode::points, Cull::none) == 4 && covered(Mode::wireframe, Cull::none) == 14);
  for (const Shading shading : {Shading::lit, Shading::unlit, Shading::normals, Shading::ids, Shading::depth})
    CHECK(renderer.render(front(), {.shading = shading, .samples = 4}).color.at(5, 5) != white);
  const Camera behind = front().look_at({0, 0, -4}, {0, 0, 0});
  const Frame back =
      renderer.render(behind, {.layers = Layer::normals, .normal_space = Space::camera, .flat = true});
  CHECK(is_near(back.normals.at(4, 4), {0, 0, -1}) && back.color.empty());
  CHECK(thrown_by<InvalidArgument>([&] { renderer.render(front(), {.memory = Memory::device}); }));

  const std::vector<Camera> cameras{front(), behind};
  CHECK(renderer.render(front()).color.at(0, 0) == white && renderer.render(cameras).size() == 2);
  CHECK(renderer.render(cameras, {.layers = Layer::depth}).at(1).depth.at(4, 4) == 2);
  std::size_t seen = 0;
  const Renderer::FrameCallback count = [&](std::size_t index, const Frame& frame) {
    seen += index + frame.color.width();
  };
  renderer.render(cameras, {}, count);
  CHECK(seen == 17);
  const StageTime whole = renderer.profile(front()).back();
  CHECK(whole.name == "frame" && whole.milliseconds > 0 &&
        !renderer.profile(front(), {.samples = 2}).empty());
  renderer.update_positions(0, std::vector<glm::vec3>{{-1, -1, 1}, {1, -1, 1}, {1, 1, 1}, {-1, 1, 1}});
  CHECK(renderer.render(front(), {.layers = Layer::depth}).depth.at(0, 0) == 1);
}

void use_files(const Frame& frame, const fs::path& folder) {
  const SaveOptions options{.depth_scale = 40000, .jpeg_quality = 50};
  const SaveResult result = save(frame.depth, folder / "depth.png", options);
  CHECK(result.overflowed == 16 && save(frame.depth, folder / "depth.exr").overflowed == 0);
  save(frame.color, folder / "color.png");
  save(frame.color, folder / "color.jpg", SaveOptions{1000, 92});
  save(frame.ids, folder / "ids.npy");
  save(frame.instances, folder / "instances.npy", options);
  save(frame.normals, folder / "normals.pfm");
  save(frame.barycentrics, folder / "barycentrics.png", options);
  save(frame.mask, folder / "mask.png");
  save(frame.mask, folder / "mask.npy", options);
  save(frame, Layer::depth, folder / "depth.npy");
  save(frame, Layer::color, folder / "color.jpeg", options);
  CHECK(load_image(folder / "color.png").at(5, 5) == red &&
        load_image(folder / "mask.png").at(5, 5) == white);
  CHECK(fs::file_size(folder / "ids.npy") > 256 && fs::file_size(folder / "normals.pfm") > 768);
  check_output(Layer::ids, folder / "more.npy");
  CHECK(thrown_by<InvalidArgument>([&] { check_output(Layer::depth, folder / "depth.txt"); }));

  const fs::path model = folder / "triangle.obj", views = folder / "transforms.json";
  std::ofstream(model) << "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
  CHECK(load_scene(model).triangle_count() == 1 &&
        load_scene(model, LoadOptions{{}, true, 0}).mesh_count() == 1);
  CHECK(load_scene(model, {.allowed_folders = {folder}, .textures = false, .threads = 1}).sources().size() ==
        1);
  CHECK(thrown_by<FileError>([&] { load_scene(folder / "none.ply"); }).value().path() == folder / "none.ply");

  std::ofstream(views) << R"({"w": 8, "h": 8, "fl_x": 4, "cx": 4, "cy": 4,
    "applied_transform": [[1, 0, 0, 3], [0, 1, 0, 0], [0, 0, 1, 0]],
    "frames": [{"file_path": "a.png", "transform_matrix": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]}]})";
  const CameraSet set = load_cameras(views);
  CHECK(set.cameras.at(0).intrinsics().cx == 4 && set.names.at(0) == "a" && set.warnings.empty());
  const Camera undone =
      load_cameras(views, {.size = size, .pixel_center = 0, .undo_applied_transform = true}).cameras.at(0);
  CHECK(undone.intrinsics().cx == 4.5 && undone.view_matrix()[3].x == 3);
  CHECK(load_cameras(views, CameraFileOptions{std::nullopt, std::nullopt, false}).cameras.size() == 1);
}

}  // namespace

int main(int count, char** words) {
  if (count != 2) return 2;
  use_values();
  use_matrices();
  use_cameras();
  use_scenes();
  use_devices();
  use_renderer();
  use_files(use_layers(), words[1]);
  std::cout << passed << " checks hold, " << failed << " do not\n";
  return failed == 0 ? 0 : 1;
}
