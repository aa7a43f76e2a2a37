#pragma once

// The depth test on the visibility buffer, by 64-bit atomics, and the occlusion test on its Hi-Z.

#include "device/cuda/threads.cuh"
#include "raster/cuda/stages.hpp"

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

/// One level of the Hi-Z in one view.
struct HiZLevel {
  int32_t* depths;
  int32_t columns;
};

__device__ __forceinline__ HiZLevel hiz_level(const Work& work, uint32_t view, int32_t bits) {
  const int32_t finer = CudaTuning::coarse_bits - bits;
  const uint32_t columns = work.hiz.columns << finer, rows = work.hiz.rows << finer;
  return {work.hiz.depths + work.hiz.level_start(work.view_count, bits) + uint64_t{view} * columns * rows,
          static_cast<int32_t>(columns)};
}

/// The farthest depth in a window from the first of `texels`. The window is always read whole, its last
/// texels again where it would pass the end: no load waits for another, and no lane for another.
__device__ __forceinline__ int32_t farthest_in_window(const HiZLevel& level, const Box& texels) {
  int32_t farthest = 0;
  for (int32_t down = 0; down < CudaTuning::hiz_window; ++down) {
    const int32_t row = rules::lesser(texels.y0 + down, texels.y1 - 1) * level.columns;
    for (int32_t across = 0; across < CudaTuning::hiz_window; ++across)
      farthest =
          rules::greater(farthest, level.depths[row + rules::lesser(texels.x0 + across, texels.x1 - 1)]);
  }
  return farthest;
}

/// Whether all of `cells` showed something nearer than `depth_bits` when the Hi-Z was built. It asks the
/// finest level at which one window holds them; only very large boxes take several.
__device__ __forceinline__ bool is_hidden(const Work& work, uint32_t view, const Box& cells,
                                          int32_t depth_bits) {
  if (!work.has_hiz) return false;
  const auto texels_at = [&](int32_t bits) {
    return Box{cells.x0 >> bits, cells.y0 >> bits, ((cells.x1 - 1) >> bits) + 1,
               ((cells.y1 - 1) >> bits) + 1};
  };
  int32_t bits = CudaTuning::fine_bits;
  for (int32_t tried = bits; tried < CudaTuning::coarse_bits; ++tried)
    bits += longer_side(texels_at(tried)) > CudaTuning::hiz_window ? 1 : 0;
  const HiZLevel level = hiz_level(work, view, bits);
  const Box texels = texels_at(bits);
  for (int32_t y = texels.y0; y < texels.y1; y += CudaTuning::hiz_window) {
    for (int32_t x = texels.x0; x < texels.x1; x += CudaTuning::hiz_window) {
      if (depth_bits <= farthest_in_window(level, {x, y, texels.x1, texels.y1})) return false;
    }
  }
  return true;
}

}  // namespace rastrum::cuda
