// The two levels of the Hi-Z pyramid, one thread a texel (Greene et al., "Hierarchical Z-buffer visibility",
// 1993).

#include "cuda/visibility.cuh"

namespace rastrum::cuda {
namespace {

__host__ __device__ __forceinline__ uint64_t texel_count(const HiZLevel& level, uint32_t views) {
  return static_cast<uint64_t>(views) * level.rows * level.columns;
}

/// Sets each texel to `farthest(view, box)`, where the box is its part of a finer grid of columns x rows.
template <class Farthest>
__device__ __forceinline__ void reduce(const HiZLevel& level, uint32_t views, int32_t bits, int32_t columns,
                                       int32_t rows, const Farthest& farthest) {
  for (uint64_t i = thread_index(); i < texel_count(level, views); i += thread_count()) {
    const auto row = static_cast<uint32_t>(i / level.columns);
    const auto x = static_cast<int32_t>(i % level.columns) << bits, y = static_cast<int32_t>(row % level.rows)
                                                                        << bits;
    level.depths[i] = farthest(row / level.rows, Box{x, y, rules::lesser(x + (1 << bits), columns),
                                                     rules::lesser(y + (1 << bits), rows)});
  }
}

__global__ void __launch_bounds__(largest_block) fine_hiz_kernel(const __grid_constant__ Work work) {
  const Grid& grid = work.uniforms.grid;
  reduce(work.fine, work.view_count, work.fine.bits, grid.columns, grid.rows,
         [&](uint32_t view, const Box& box) {
           int32_t farthest = 0;
           for (int32_t row = box.y0; row < box.y1; ++row) {
             const uint32_t end = first_slot(grid, box.x1, row, grid.has_lens());
             for (uint32_t slot = first_slot(grid, box.x0, row, grid.has_lens()); slot < end; ++slot) {
               farthest = rules::greater(farthest, rules::depth_bits_of(keys_of(
                                                       work, view)[pixel_in(grid, slot, grid.has_lens())]));
             }
           }
           return farthest;
         });
}

__global__ void __launch_bounds__(largest_block) coarse_hiz_kernel(const __grid_constant__ Work work) {
  const HiZLevel& fine = work.fine;
  reduce(work.coarse, work.view_count, work.coarse.bits - fine.bits, fine.columns, fine.rows,
         [&](uint32_t view, const Box& box) {
           int32_t farthest = 0;
           for (int32_t y = box.y0; y < box.y1; ++y) {
             for (int32_t x = box.x0; x < box.x1; ++x)
               farthest = rules::greater(farthest, fine.depths[texel_index(fine, view, x, y)]);
           }
           return farthest;
         });
}

}  // namespace

void build_hiz(const Launcher& on, const Work& work) {
  launch(on, texel_count(work.fine, work.view_count), fine_hiz_kernel, work);
  launch(on, texel_count(work.coarse, work.view_count), coarse_hiz_kernel, work);
}

}  // namespace rastrum::cuda
