#pragma once

// A counting sort from near to far, in two kernels. The one that finds an entry counts it in its depth
// bucket, which also gives its rank there. sort_kernel then scans the counts, and puts each entry in its
// place.

#include "device/cuda/threads.cuh"
#include "raster/cuda/stages.hpp"

namespace rastrum::cuda {

/// The whole warp calls this. A lane's entry will take so many `places`, which are none if it has no entry.
/// `back` says where it lies, from 0 to 1.
template <class Entry>
__device__ __forceinline__ void enter(const DepthOrder<Entry>& order, const Entry& entry, float back,
                                      uint32_t places) {
  const uint32_t index = reserve_one(&order.histogram->length, places != 0);
  if (places == 0) return;
  const auto bucket = static_cast<uint32_t>(rules::clamp(back, 0.0F, 1.0F) * (CudaTuning::depth_buckets - 1));
  order.ranked[index] = {entry, bucket, atomicAdd(&order.histogram->counts[bucket], places)};
}

__device__ __forceinline__ void put(Item* to, const Item& item) { *to = item; }

/// Writes all slices of the meshlet whose first this is.
__device__ __forceinline__ void put(Slice* to, Slice slice) {
  assert(slice.first == 0 && slice.stride <= CudaTuning::most_slices);
  for (; slice.first < slice.stride; ++slice.first) to[slice.first] = slice;
}

/// The whole block calls this. Returns where each bucket starts, in shared memory.
__device__ __forceinline__ const uint32_t* scan_buckets(const Histogram& histogram) {
  constexpr uint32_t a_lane = CudaTuning::depth_buckets / warp_size;
  __shared__ uint32_t starts[CudaTuning::depth_buckets];
  if (warp_in_block() == 0) {
    const uint32_t first = lane_index() * a_lane;
    uint32_t own = 0;
    for (uint32_t b = first; b < first + a_lane; ++b) own += histogram.counts[b];
    uint32_t start = running_sum(own) - own;
    for (uint32_t b = first; b < first + a_lane; start += histogram.counts[b++]) starts[b] = start;
  }
  __syncthreads();
  return starts;
}

template <class Entry>
__global__ void __launch_bounds__(largest_block)
    sort_kernel(const __grid_constant__ DepthOrder<Entry> order) {
  const uint32_t length = order.histogram->length;
  if (blockIdx.x * blockDim.x >= length) return;
  const uint32_t* starts = scan_buckets(*order.histogram);
  for (uint32_t i = thread_index(); i < length; i += thread_count()) {
    const Ranked<Entry> ranked = order.ranked[i];
    put(order.sorted + starts[ranked.bucket] + ranked.rank, ranked.entry);
  }
}

}  // namespace rastrum::cuda
