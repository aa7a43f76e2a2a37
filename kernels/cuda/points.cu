#include "cuda/visibility.cuh"
#include "rules/point-inl.hpp"

namespace rastrum::cuda {
namespace {

__global__ void __launch_bounds__(largest_block)
    points_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::Optics optics,
                  uint32_t draw_index, rules::Array<rules::Vec3> points, uint32_t first_point) {
  const Draw& draw = work.uniforms.draws[draw_index];
  for (uint64_t i = thread_index(); i < points.size; i += thread_count()) {
    const rules::PointFragment fragment = place_point(work.uniforms, draw, optics, points[i]);
    if (!fragment.seen) continue;
    const Key key =
        rules::make_key(fragment.depth_bits, draw.first_id + first_point + static_cast<uint32_t>(i));
    Key* stored = keys_of(work, draw.view) + fragment.pixel;
    if (passes_early_z(stored, fragment.depth_bits) && !is_peeled(work.uniforms, draw, fragment.pixel, key))
      atomic_depth_test(stored, key);
  }
}

}  // namespace

void draw_points(const Launcher& on, const Work& work, const rules::Optics& optics, uint32_t draw,
                 rules::Array<rules::Vec3> points, uint32_t first_point) {
  launch(on, points.size, points_kernel, work, optics, draw, points, first_point);
}

}  // namespace rastrum::cuda
