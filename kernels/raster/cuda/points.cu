// A thread a point. The rows of a wide disc are dealt to its warp.

#include "raster/cuda/visibility.cuh"
#include "raster/rules/disc.hpp"

namespace rastrum::cuda {
namespace {

/// The points of a mesh as its own array has them, read as an OpenMeshlet is.
struct AllPoints {
  rules::Array<rules::Vec3> positions;

  __device__ __forceinline__ uint32_t point_count() const { return static_cast<uint32_t>(positions.size); }
  __device__ __forceinline__ rules::Vec3 point(uint32_t index) const { return positions[index]; }
  static __device__ __forceinline__ uint32_t point_number(uint32_t index) { return index; }
};

__device__ __forceinline__ void put_point(const Work& work, const Draw& draw, uint32_t point, int32_t pixel,
                                          int32_t depth_bits) {
  const Key key = rules::make_key(depth_bits, draw.first_id + point);
  Key* stored = keys_of(work, draw.view) + pixel;
  if (passes_early_z(stored, depth_bits) && !is_peeled(work.uniforms, draw, pixel, key))
    atomic_depth_test(stored, key);
}

/// The whole warp draws the 32 of `points` that start at `first`.
template <bool Discs, class Points>
__device__ __forceinline__ void draw_warp_of_points(const Work& work, const Draw& draw,
                                                    const rules::PointStyle& style, const Points& points,
                                                    uint32_t first) {
  const uint32_t own = first + lane_index();
  const bool exists = own < points.point_count();
  if constexpr (!Discs) {
    if (!exists) return;
    const rules::PointFragment fragment = place_point(work.uniforms, draw, style, points.point(own));
    if (fragment.seen) put_point(work, draw, points.point_number(own), fragment.pixel, fragment.depth_bits);
  } else {
    const auto project = [&](uint32_t i) {
      return project_point(work.uniforms, draw, style, points.point(i));
    };
    const bool is_shared =
        exists && disc_side(work.uniforms, draw, style, project(own)) > work.tuning.lane_disc;
    // First each lane draws its own disc, if that is small, and then all draw each of the wide ones.
    uint32_t shared = __ballot_sync(all_lanes, is_shared), i = own;
    rules::DiscRows rows{};
    for (bool draws = exists && !is_shared;; draws = true, shared &= shared - 1) {
      if (draws) {
        const uint32_t number = points.point_number(i);
        for_each_disc_fragment(
            work.uniforms, draw, style, project(i), rows,
            [&](int32_t pixel, int32_t depth_bits) { put_point(work, draw, number, pixel, depth_bits); });
      }
      if (shared == 0) return;
      i = first + first_lane(shared);
      rows = {static_cast<int32_t>(lane_index()), CudaTuning::warp};
    }
  }
}

template <bool Discs>
__global__ void __launch_bounds__(largest_block, 2)
    points_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::PointStyle style,
                  uint32_t draw, const __grid_constant__ AllPoints points) {
  for (uint32_t first = warp_index() * warp_size; first < points.point_count(); first += thread_count())
    draw_warp_of_points<Discs>(work, work.uniforms.draws[draw], style, points, first);
}

/// A warp for each meshlet.
template <bool Discs>
__global__ void __launch_bounds__(largest_block, 2)
    point_slices_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::PointStyle style) {
  for (uint32_t i = warp_index(); i < work.queues.counters->visible; i += warp_count()) {
    const Slice& slice = work.queues.visible[i];
    const Draw& draw = work.uniforms.draws[slice.draw];
    const OpenMeshlet points(tree_of(work, draw), slice.meshlet);
    for (uint32_t first = 0; first < points.point_count(); first += warp_size)
      draw_warp_of_points<Discs>(work, draw, style, points, first);
  }
}

}  // namespace

void draw_point_slices(const Launcher& on, const Work& work, const rules::PointStyle& style) {
  launch(on, uint64_t{work.queues.most_slices} * warp_size,
         style.has_discs() ? point_slices_kernel<true> : point_slices_kernel<false>, work, style);
}

void draw_points(const Launcher& on, const Work& work, const rules::PointStyle& style, uint32_t draw,
                 rules::Array<rules::Vec3> points) {
  launch(on, points.size, style.has_discs() ? points_kernel<true> : points_kernel<false>, work, style, draw,
         AllPoints{points});
}

}  // namespace rastrum::cuda
