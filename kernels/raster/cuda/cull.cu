// Frustum culling, a counting sort from near to far, and occlusion culling: one thread an item.

#include "raster/cuda/sources.cuh"

namespace rastrum::cuda {
namespace {

constexpr uint32_t bucket_count = CudaTuning::depth_buckets;
constexpr uint32_t culled = bucket_count - 1;

/// A word of shared memory for each bucket.
__device__ __forceinline__ uint32_t* block_buckets() {
  __shared__ uint32_t words[bucket_count];
  return words;
}

template <class Source, class GridKind>
__global__ void __launch_bounds__(largest_block)
    cull_kernel(const __grid_constant__ Work work, const __grid_constant__ Round round) {
  uint32_t* counts = block_buckets();
  for (uint32_t b = threadIdx.x; b < bucket_count; b += blockDim.x) counts[b] = 0;
  for (uint32_t wave = thread_index(); wave < round.wave_count; wave += thread_count())
    work.queues.counters[wave] = {};
  __syncthreads();
  for (uint32_t i = thread_index(); i < round.item_count; i += thread_count()) {
    const ItemBounds bounds = Source::template bounds_of<GridKind>(work, Source::item_at(work, round, i));
    const bool visible = bounds.visible || !work.culling;
    const uint32_t bucket =
        visible ? static_cast<uint32_t>(rules::clamp(bounds.back, 0.0F, 1.0F) * (culled - 1)) : culled;
    work.queues.buckets[i] = static_cast<uint8_t>(bucket);
    if (visible) atomicAdd(&counts[bucket], 1U);
  }
  __syncthreads();
  for (uint32_t b = threadIdx.x; b < bucket_count; b += blockDim.x)
    work.queues.bucket_ends[b * gridDim.x + blockIdx.x] = counts[b];
}

/// Has the grid of cull_kernel, so that each block meets the items that it counted.
template <class Source>
__global__ void __launch_bounds__(largest_block)
    sort_kernel(const __grid_constant__ Work work, const __grid_constant__ Round round) {
  uint32_t* ends = block_buckets();
  for (uint32_t b = threadIdx.x; b < bucket_count; b += blockDim.x)
    ends[b] = work.queues.bucket_ends[b * gridDim.x + blockIdx.x];
  __syncthreads();
  for (uint32_t i = thread_index(); i < round.item_count; i += thread_count()) {
    const uint32_t bucket = work.queues.buckets[i];
    if (bucket != culled)
      work.queues.sorted[atomicSub(&ends[bucket], 1U) - 1] = Source::item_at(work, round, i);
  }
}

/// How many warps are to share an item, up to `most`: none if it is hidden.
template <class Source, class GridKind>
__device__ __forceinline__ uint32_t count_slices(const Work& work, Item item, uint32_t most) {
  if (!work.has_hiz && most == 1) return 1;
  const ItemBounds seen = Source::template bounds_of<GridKind>(work, item);
  if (!has_cells(seen.cells)) return 1;  // only if culling is off
  if (is_hidden(work, Source::view_of(work, item), seen.cells, seen.depth_bits)) return 0;
  // Lines are what is dealt, and their number goes with the box's side. Its area would also overrate the
  // large, loose boxes of tilted meshlets, and underrate the tight ones that hold both sides of something
  // thin.
  const float side =
      sqrtf(rules::to_float(seen.cells.x1 - seen.cells.x0) * rules::to_float(seen.cells.y1 - seen.cells.y0));
  return static_cast<uint32_t>(
      rules::clamp(side / work.tuning.slice_side - 1, 1.0F, static_cast<float>(most)));
}

template <class Source, class GridKind>
__global__ void __launch_bounds__(largest_block)
    select_kernel(const __grid_constant__ Work work, uint32_t from, uint32_t to) {
  const Queues& queues = work.queues;
  const uint64_t total = queues.bucket_ends[bucket_count * queues.cull_blocks - 1];
  const auto begin = static_cast<uint32_t>(total * from >> 16), end = static_cast<uint32_t>(total * to >> 16);
  for (uint32_t first = begin + warp_index() * warp_size; first < end; first += thread_count()) {
    const uint32_t i = first + lane_index();
    const uint32_t most =
        rules::lesser<uint32_t>(queues.spare_slices / (end - begin) + 1, CudaTuning::most_slices);
    const Item item = i < end ? queues.sorted[i] : Item{};
    const uint32_t count = i < end ? count_slices<Source, GridKind>(work, item, most) : 0;
    Slice* slices = queues.visible + reserve(&queues.counters->visible, count);
    assert(count <= CudaTuning::most_slices);
    for (uint32_t s = 0; s < count; ++s)
      slices[s] = {item.draw, item.meshlet, static_cast<uint16_t>(s), static_cast<uint16_t>(count)};
  }
}

}  // namespace

void cull_items(const Launcher& on, const Work& work, const Round& round) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch_blocks(on, work.queues.cull_blocks, cull_kernel<Source, GridKind>, work, round);
  });
}

void sort_items(const Launcher& on, const Work& work, const Round& round) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch_blocks(on, work.queues.cull_blocks, sort_kernel<Source>, work, round);
  });
}

void select_items(const Launcher& on, const Work& work, uint32_t items, uint32_t from, uint32_t to) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch(on, items, select_kernel<Source, GridKind>, work, from, to);
  });
}

}  // namespace rastrum::cuda
