#pragma once

// Random scenes, cameras and tuning.

#include <glm/gtc/matrix_transform.hpp>
#include <random>

#include "rastrum/rastrum.hpp"
#include "selftest/test_scenes.hpp"

namespace rastrum {

class Chance {
 public:
  explicit Chance(std::uint32_t seed) : random_(seed) {}

  int whole(int low, int high) { return low + static_cast<int>(random_() % (high - low + 1)); }
  double real(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) * 0x1p-32;
  }
  glm::dvec3 point(double reach) { return {real(-reach, reach), real(-reach, reach), real(-reach, reach)}; }

  Scene scene() {
    Scene scene(make_soup(whole(1, 300), 0.002F, static_cast<float>(real(0.05, 3)), random_()));
    scene.add_mesh(make_sphere(whole(2, 30), 0.1F));
    scene.add_mesh(make_needles(whole(1, 200), random_()));
    for (int i = whole(0, 4); i > 0; --i) {
      const glm::dmat4 moved = glm::translate(glm::dmat4(1.0), point(1));
      scene.add_instance(whole(0, 2), glm::scale(moved, point(1)) * look_at({0, 0, 0}, point(1)));
    }
    return scene;
  }

  /// The same meshes, with materials that cut holes, blend or are glass.
  Scene translucent(const Scene& plain) {
    Scene scene;
    for (std::size_t m = 0; m < plain.mesh_count(); ++m) {
      Mesh mesh = plain.mesh(m);
      for (std::size_t v = 0; v < mesh.positions.size(); ++v)
        mesh.vertex_colors.push_back({200, 255, 100, static_cast<std::uint8_t>(whole(0, 255))});
      for (std::size_t t = 0; t < mesh.triangles.size(); ++t) mesh.face_materials.push_back(whole(0, 3));
      mesh.materials = {
          {.single_sided = true}, {.alpha_cutoff = 0.4F}, {.blend = true}, {.transmission = 0.7F}};
      scene.add_mesh(std::move(mesh));
    }
    for (const Instance& instance : plain.instances()) scene.add_instance(instance.mesh, instance.transform);
    return scene;
  }

  Camera camera() {
    const Size size{whole(1, 180), whole(1, 140)};
    const Intrinsics k{real(20, 300), real(20, 300), real(-20, 150), real(-20, 120), real(-5, 5)};
    const std::array kinds{
        Camera::from_intrinsics(size, k), Camera::perspective(size, real(0.05, 3)),
        Camera::orthographic(size, -1, real(0, 2), -1, real(0, 2)),
        Camera::from_intrinsics(size, k, {.radial = {real(-0.4, 0.4)}, .tangential = {real(-0.01, 0.01), 0}}),
        Camera::from_intrinsics(size, k, {.model = LensModel::fisheye, .radial = {real(-0.1, 0.1)}})};
    const glm::dvec3 eye = point(2.5);
    const Camera posed = kinds[whole(0, 4)].look_at(eye, point(0.5));
    return whole(0, 2) == 0 ? posed.with_range(real(0.1, 1.5), 2.5) : posed;
  }

  RenderOptions options(int peel) {
    return {.layers = whole(0, 3) == 0 ? every_layer : Layer::depth | Layer::ids | Layer::instances,
            .mode = static_cast<Mode>(std::max(whole(-5, 2), 0)),
            .cull = static_cast<Cull>(whole(0, 3)),
            .shading = static_cast<Shading>(std::max(whole(-3, 4), 0)),
            .samples = whole(0, 1) == 0 ? 1 : whole(2, 9),
            .peel = peel};
  }

  Tuning tuning() {
    const int queue = whole(0, 3) == 0 ? whole(1, 20) : 1 << 12;
    return {.cpu = {whole(8, 128), whole(2, 32), whole(1, 500), whole(0, 32), whole(0, 3000), whole(0, 60),
                    whole(0, 500), whole(0, CpuTuning::widest_sliver), whole(0, 600), 1 << whole(5, 18)},
            .cuda = cuda_tuning(queue),
            .culling = whole(0, 4) != 0,
            .chunk_triangles = static_cast<std::size_t>(whole(50, 5000)),
            .batch_pixels = static_cast<std::size_t>(whole(1, 60000)),
            .batch_draws = static_cast<std::size_t>(whole(1, 12)),
            .group_elements = whole(0, 2) == 0 ? whole(1, 500) : UINT32_MAX,
            .meshlet = {whole(3, largest_meshlet.vertices), whole(1, largest_meshlet.triangles)}};
  }

 private:
  CudaTuning cuda_tuning(int queue) {
    const auto count = [&](int low, int high) { return static_cast<std::uint32_t>(whole(low, high)); };
    return {.block = 32 * whole(1, 4),
            .slice_side = static_cast<float>(real(0.5, 30)),
            .spare_slices = whole(0, 40),
            .direct_cells = whole(0, 1) == 0 ? whole(0, 30) : whole(0, 5000),
            .sliver_width = whole(0, 100),
            .lane_disc = static_cast<float>(real(0, 12)),
            .tile_bits = whole(1, 6),
            .waves = whole(1, 4),
            .wave_meshlets = count(1, 8),
            .deep_meshlets = whole(0, 1) == 0 ? 1 : UINT32_MAX,
            .cut_cells = whole(0, 3000),
            .probed_samples = whole(0, 40),
            .node_queue = count(1, 200),
            .meshlet_queue = static_cast<std::uint32_t>(queue),
            .triangle_queue = count(1, 400),
            .largest_piece = count(200, 2000),
            .pinned_frames = count(0, 100000),
            .sample_keys = count(0, 50000)};
  }

  std::mt19937 random_;
};

}  // namespace rastrum
