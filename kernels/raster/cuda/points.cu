// A thread a point. The rows of a wide disc are dealt to its warp.

#include "raster/cuda/visibility.cuh"
#include "raster/rules/disc.hpp"

namespace rastrum::cuda {
namespace {

/// Some of a draw's points.
struct PointRun {
  rules::Array<rules::Vec3> positions;
  uint32_t draw, first_point;
};

__device__ __forceinline__ void put_point(const Work& work, const Draw& draw, uint32_t point, int32_t pixel,
                                          int32_t depth_bits) {
  const Key key = rules::make_key(depth_bits, draw.first_id + point);
  Key* stored = keys_of(work, draw.view) + pixel;
  if (passes_early_z(stored, depth_bits) && !is_peeled(work.uniforms, draw, pixel, key))
    atomic_depth_test(stored, key);
}

__global__ void __launch_bounds__(largest_block, 2)
    points_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::PointStyle style,
                  const __grid_constant__ PointRun run) {
  const Draw& draw = work.uniforms.draws[run.draw];
  for (uint32_t i = thread_index(); i < run.positions.size; i += thread_count()) {
    const rules::PointFragment fragment = place_point(work.uniforms, draw, style, run.positions[i]);
    if (fragment.seen) put_point(work, draw, run.first_point + i, fragment.pixel, fragment.depth_bits);
  }
}

__global__ void __launch_bounds__(largest_block, 2)
    discs_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::PointStyle style,
                 const __grid_constant__ PointRun run) {
  const Draw& draw = work.uniforms.draws[run.draw];
  const auto project = [&](uint32_t i) {
    return project_point(work.uniforms, draw, style, run.positions[i]);
  };
  const auto draw_disc = [&](uint32_t i, rules::DiscRows rows) {
    for_each_disc_fragment(work.uniforms, draw, style, project(i), rows,
                           [&](int32_t pixel, int32_t depth_bits) {
                             put_point(work, draw, run.first_point + i, pixel, depth_bits);
                           });
  };
  for (uint32_t first = warp_index() * warp_size; first < run.positions.size; first += thread_count()) {
    const uint32_t own = first + lane_index();
    const bool exists = own < run.positions.size;
    const bool is_shared =
        exists && disc_side(work.uniforms, draw, style, project(own)) > work.tuning.lane_disc;
    if (exists && !is_shared) draw_disc(own, {});
    for (uint32_t votes = __ballot_sync(all_lanes, is_shared); votes != 0; votes &= votes - 1)
      draw_disc(first + first_lane(votes), {static_cast<int32_t>(lane_index()), CudaTuning::warp});
  }
}

}  // namespace

void draw_points(const Launcher& on, const Work& work, const rules::PointStyle& style, uint32_t draw,
                 rules::Array<rules::Vec3> points, uint32_t first_point) {
  launch(on, points.size, style.has_discs() ? discs_kernel : points_kernel, work, style,
         PointRun{points, draw, first_point});
}

}  // namespace rastrum::cuda
