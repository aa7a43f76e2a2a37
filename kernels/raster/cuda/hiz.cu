// All levels of the Hi-Z pyramid in one pass, one warp for each texel of the coarsest (Greene et al.,
// "Hierarchical Z-buffer visibility", 1993).

#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {
namespace {

/// A lane's column of cells in its warp's square.
struct CellColumn {
  uint32_t view;
  int32_t x, first_y;
  int32_t depths[warp_size];
};

__host__ __device__ __forceinline__ uint64_t square_count(const Work& work) {
  return uint64_t{work.view_count} * work.hiz.columns * work.hiz.rows;
}

template <class GridKind>
__device__ __forceinline__ int32_t farthest_in_cell(const Grid& grid, const Key* keys, int32_t x, int32_t y) {
  if (x >= grid.columns || y >= grid.rows) return 0;
  uint32_t slot = GridKind::first_slot(grid, x, y);
  if (!GridKind::is_scattered) return rules::depth_bits_of(keys[slot]);
  int32_t farthest = 0;
  RASTRUM_UNROLL(1)
  for (const uint32_t end = GridKind::first_slot(grid, x + 1, y); slot != end; ++slot)
    farthest = rules::greater(farthest, rules::depth_bits_of(keys[GridKind::pixel_in(grid, slot)]));
  return farthest;
}

/// Returns the farthest depth in the texel of 2^Bits cells that starts at row `Row` of the square, and stores
/// it and the finer texels within it. Rows are joined in a lane's registers, and columns across the lanes.
template <int Bits, int Row>
__device__ __forceinline__ int32_t reduce(const Work& work, const CellColumn& column) {
  if constexpr (Bits == 0) {
    return column.depths[Row];
  } else {
    constexpr int half = 1 << (Bits - 1);
    int32_t farthest = reduce<Bits - 1, Row>(work, column);
    farthest = rules::greater(farthest, reduce<Bits - 1, Row + half>(work, column));
    farthest = rules::greater(farthest, from_lane(farthest, lane_index() ^ half));
    if (Bits >= CudaTuning::fine_bits && lane_index() % (2 * half) == 0) {
      const HiZLevel level = hiz_level(work, column.view, Bits);
      level.depths[((column.first_y + Row) >> Bits) * level.columns + (column.x >> Bits)] = farthest;
    }
    return farthest;
  }
}

template <class GridKind>
__global__ void __launch_bounds__(largest_block, 4) hiz_kernel(const __grid_constant__ Work work) {
  for (uint32_t i = warp_index(); i < square_count(work); i += warp_count()) {
    const uint32_t row = i / work.hiz.columns;
    CellColumn column{row / work.hiz.rows,
                      static_cast<int32_t>(i % work.hiz.columns * warp_size + lane_index()),
                      static_cast<int32_t>(row % work.hiz.rows * warp_size)};
    int32_t y = column.first_y;
    RASTRUM_UNROLL(warp_size)
    for (int32_t& depth : column.depths)
      depth = farthest_in_cell<GridKind>(work.uniforms.grid, keys_of(work, column.view), column.x, y++);
    reduce<CudaTuning::coarse_bits, 0>(work, column);
  }
}

}  // namespace

void build_hiz(const Launcher& on, const Work& work) {
  launch(on, square_count(work) * warp_size,
         work.uniforms.grid.has_lens() ? hiz_kernel<rules::ScatteredGrid> : hiz_kernel<rules::RegularGrid>,
         work);
}

}  // namespace rastrum::cuda
