#pragma once

// The depth test on the visibility buffer, by 64-bit atomics, and the occlusion test on its Hi-Z.

#include "cuda/threads.cuh"

namespace rastrum::cuda {

__device__ __forceinline__ Key* keys_of(const Work& work, uint32_t view) {
  return work.keys + static_cast<uint64_t>(view) * work.uniforms.grid.pixel_count();
}

/// Keys only fall, so a stale answer errs towards true. It spares most hidden samples their atomic.
__device__ __forceinline__ bool passes_early_z(const Key* stored, int32_t depth_bits) {
  return depth_bits <= rules::depth_bits_of(*static_cast<const volatile Key*>(stored));
}

__device__ __forceinline__ void atomic_depth_test(Key* stored, Key key) {
  atomicMin(reinterpret_cast<long long*>(stored), static_cast<long long>(key));
}

__device__ __forceinline__ uint64_t texel_index(const HiZLevel& level, uint32_t view, int32_t x, int32_t y) {
  return (static_cast<uint64_t>(view) * level.rows + y) * level.columns + x;
}

/// Whether all of `cells` showed something nearer than `depth_bits` when the Hi-Z was built.
__device__ __forceinline__ bool is_hidden(const Work& work, uint32_t view, const Box& cells,
                                          int32_t depth_bits) {
  if (!work.has_hiz) return false;
  const bool large = rules::greater(cells.x1 - cells.x0, cells.y1 - cells.y0) > 1 << CudaTuning::coarse_bits;
  const HiZLevel level = large ? work.coarse : work.fine;
  for (int32_t y = cells.y0 >> level.bits; y <= (cells.y1 - 1) >> level.bits; ++y) {
    for (int32_t x = cells.x0 >> level.bits; x <= (cells.x1 - 1) >> level.bits; ++x) {
      if (depth_bits <= level.depths[texel_index(level, view, x, y)]) return false;
    }
  }
  return true;
}

}  // namespace rastrum::cuda
