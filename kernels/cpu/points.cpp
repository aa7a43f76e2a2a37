#include "cpu/points.hpp"

#include <atomic>

#include "rules/point-inl.hpp"
#include "runtime/parallel.hpp"

namespace rastrum::cpu {

void draw_points(const SceneData& scene, const Batch& batch, const Pass& pass, rules::Key* keys) {
  const rules::Grid grid = batch.grid_of(pass);
  parallel_for(batch.draws.size(), [&](std::size_t d) {
    const rules::Draw& draw = batch.draws[d];
    if (!draw.points) return;
    const rules::Array<rules::Vec3> points = scene.meshes()[draw.mesh].positions;
    rules::Key* view_keys = keys + std::size_t{draw.view} * grid.pixel_count();
    parallel_runs(points.size, grain::heavy_items, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const auto [seen, pixel, depth_bits] = place_point(draw, grid, batch.samples->optics, points[i]);
        if (!seen) continue;
        const rules::Key key = rules::make_key(depth_bits, draw.first_id + static_cast<std::uint32_t>(i));
        const std::atomic_ref target(view_keys[pixel]);
        rules::Key held = target.load(std::memory_order_relaxed);
        while (key < held && !target.compare_exchange_weak(held, key, std::memory_order_relaxed)) {
        }
      }
    });
  });
}

}  // namespace rastrum::cpu
