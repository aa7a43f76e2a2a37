#include "workloads.hpp"

#include <algorithm>
#include <glm/gtc/matrix_transform.hpp>

#include "support/meshes.hpp"

namespace rastrum::benchmark {
namespace {

using support::bunny;

constexpr Size full_hd{1920, 1080};

Workload seen_from_front(Mesh mesh) { return {Scene(std::move(mesh)), {support::bunny_camera(full_hd)}}; }

Workload inside() {
  return {Scene(bunny(3)),
          {Camera::perspective(full_hd, glm::radians(90.0))
               .look_at({0, -0.3, 0.1}, {1, -0.4, 0.2})
               .with_range(0.01)}};
}

Workload layers() {
  Mesh mesh;
  for (int layer = 0; layer < 32; ++layer) {
    const float z = -1 + static_cast<float>(layer) / 16;
    support::add_quad(mesh, {-4, -3, z}, {4, -3, z}, {4, 3, z}, {-4, 3, z});
  }
  return seen_from_front(std::move(mesh));
}

Workload framed(Scene scene) {
  const Camera camera = frame_scene(Camera::perspective(full_hd, glm::radians(40.0)), scene);
  return {std::move(scene), {camera}};
}

Workload engine() {
  return framed(load_scene(std::filesystem::path(support::assimp_models) /
                           "glTF2/2CylinderEngine-glTF-Binary/2CylinderEngine.glb"));
}

Workload room() {
  return {Scene(made::room(372, bunny())),
          {Camera::perspective(full_hd, glm::radians(60.0))
               .look_at({0.6, 0.1, 0.9}, {-0.3, -0.5, -0.5})
               .with_range(0.01)}};
}

/// All round, from where the workload's camera stands.
Workload panorama(Workload workload) {
  const glm::dvec3 eye = glm::inverse(workload.cameras[0].view_matrix())[3];
  workload.cameras = {Camera::equirectangular({4096, 2048}).look_at(eye, eye + glm::dvec3(1, 0, -0.4))};
  return workload;
}

/// The vertices of a terrain of 9 million, with a field of view of 40 degrees divided by `zoom`.
Workload points(double zoom) {
  return {Scene({.positions = support::terrain(3000).positions}),
          {Camera::perspective(full_hd, glm::radians(40 / zoom)).look_at({0.6, 1.5, 1.8}, {0, 0, 0})}};
}

/// 31 x 31 bunnies of 1.1 million triangles, all within the view.
Workload field() {
  Scene scene;
  scene.add_mesh(bunny(2));
  for (int i = 0; i < 31 * 31; ++i) {
    const int column = i % 31, row = i / 31;
    scene.add_instance(
        0, glm::rotate(glm::translate(glm::dmat4(1.0), {2.2 * column, 0, -2.2 * row}), 0.7 * i, {0, 1, 0}));
  }
  return framed(std::move(scene));
}

/// Loose triangles with a round leaf cut out of each.
Workload foliage(int count, float size) {
  Mesh mesh = support::leaves(count, size);
  const Image<Color> leaf({256, 256});
  for (int i = 0; i < 256 * 256; ++i) {
    const bool is_leaf = glm::length(glm::vec2(i % 256, i / 256) - glm::vec2(74, 182)) < 72;
    leaf.pixels()[i] = {60, static_cast<std::uint8_t>(100 + i % 128), 40,
                        static_cast<std::uint8_t>(is_leaf ? 255 : 0)};
  }
  for (std::size_t v = 0; v < mesh.positions.size(); ++v) mesh.texcoords.emplace_back(v % 3 == 1, v % 3 == 2);
  mesh.materials = {{.texture = leaf, .alpha_cutoff = 0.5F}};
  return seen_from_front(support::with_normals(std::move(mesh)));
}

Workload small_views() {
  return {Scene(bunny()), turntable(support::bunny_camera({128, 128}), 1000, glm::dvec3(0))};
}

/// Subdividing multiplies by four, so a fifth of the surface is subdivided once more than the rest.
Workload seven_million() {
  Mesh mesh = bunny(4);
  Mesh coarse = bunny(3);
  const std::size_t finer = coarse.triangles.size() / 5;
  mesh.triangles.resize(4 * finer);
  mesh.triangles.insert(mesh.triangles.end(), coarse.triangles.begin() + static_cast<std::ptrdiff_t>(finer),
                        coarse.triangles.end());
  std::uint32_t used = 0;
  for (const glm::uvec3& t : mesh.triangles) used = std::max({used, t.x + 1, t.y + 1, t.z + 1});
  mesh.positions.resize(used);
  return seen_from_front(std::move(mesh));
}

}  // namespace

Camera zoomed_on_bunny(Size size) {
  return Camera::perspective(size, glm::radians(2.0)).look_at({0, 0.3, 3.2}, {0, -0.3, 0.6});
}

const std::vector<Recipe>& recipes() {
  static const std::vector<Recipe> all{
      {"bunny", [] { return seen_from_front(bunny()); }},
      {"scan-1m", [] { return seen_from_front(bunny(2)); }},
      {"scan-18m", [] { return seen_from_front(bunny(4)); }},
      {"shuffled", [] { return seen_from_front(support::shuffled(bunny(3))); }},
      {"inside", inside},
      {"layers", layers},
      {"engine", engine},
      {"pipes", [] { return framed(Scene(support::pipes(4000, true))); }},
      {"pipes-any", [] { return framed(Scene(support::pipes(4000, false))); }},
      {"fans", [] { return framed(Scene(support::fans(200, 1000))); }},
      {"room", room},
      {"terrain", [] { return framed(Scene(support::terrain(2001))); }},
      {"leaves", [] { return seen_from_front(support::leaves(3'000'000, 0.004F)); }},
      {"foliage", [] { return foliage(10'000, 0.06F); }},
      {"fine-foliage", [] { return foliage(300'000, 0.012F); }},
      {"points", [] { return points(1); }},
      {"points-zoomed", [] { return points(20); }},
      {"scan-7m", seven_million},
      {"scan-71m", [] { return seen_from_front(bunny(5)); }},
      {"scan-1m-zoomed",
       [] {
         return Workload{Scene(bunny(2)), {zoomed_on_bunny(full_hd)}};
       }},
      {"scan-71m-zoomed",
       [] {
         return Workload{Scene(bunny(5)), {zoomed_on_bunny(full_hd)}};
       }},
      {"field", field},
      {"views", small_views},
      {"room-panorama", [] { return panorama(room()); }},
      {"inside-panorama", [] { return panorama(inside()); }},
  };
  return all;
}

Workload make_workload(const std::string& name) {
  for (const Recipe& recipe : recipes()) {
    if (recipe.name == name) return recipe.make();
  }
  throw InvalidArgument("there is no scene named " + name);
}

}  // namespace rastrum::benchmark
