// Frustum culling, a counting sort from near to far, and occlusion culling: one thread a meshlet.

#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {
namespace {

constexpr uint32_t bucket_count = CudaTuning::depth_buckets;
constexpr uint32_t culled = bucket_count - 1;

__device__ __forceinline__ Item item_at(const Round& round, uint32_t index) {
  const uint64_t number = round.first_item + index;
  const Part part = round.parts[rules::find_last(
      round.part_count, [&](uint32_t i) { return round.parts[i].first_item <= number; })];
  return {part.first.draw, part.first.meshlet + static_cast<uint32_t>(number - part.first_item)};
}

struct CullResult {
  bool visible;
  Box cells;
  float depth;
};

__device__ __forceinline__ CullResult frustum_cull(const Work& work, Item item) {
  const Grid& grid = work.uniforms.grid;
  const rules::ScreenBounds bounds =
      screen_bounds_of(work.uniforms.draws[item.draw].transform, work.geometry.aabbs[item.meshlet], grid);
  const Box cells = cells_of(grid, bounds.extent, grid.has_lens());
  return {!work.culling || (bounds.visible && has_cells(cells)), cells, bounds.depth};
}

__device__ __forceinline__ uint32_t depth_bucket(const rules::View& view, float depth) {
  const float back = (depth - view.nearest) / (view.farthest - view.nearest);
  return static_cast<uint32_t>(rules::clamp(back, 0.0F, 1.0F) * (culled - 1));
}

__global__ void __launch_bounds__(largest_block)
    cull_kernel(const __grid_constant__ Work work, const __grid_constant__ Round round) {
  __shared__ uint32_t counts[bucket_count];
  for (uint32_t b = threadIdx.x; b < bucket_count; b += blockDim.x) counts[b] = 0;
  for (uint32_t wave = thread_index(); wave < round.wave_count; wave += thread_count())
    work.queues.counters[wave] = {};
  __syncthreads();
  for (uint32_t i = thread_index(); i < round.item_count; i += thread_count()) {
    const Item item = item_at(round, i);
    const CullResult seen = frustum_cull(work, item);
    const uint32_t bucket =
        seen.visible ? depth_bucket(work.uniforms.views[work.uniforms.draws[item.draw].view], seen.depth)
                     : culled;
    work.queues.buckets[i] = static_cast<uint8_t>(bucket);
    if (seen.visible) atomicAdd(&counts[bucket], 1U);
  }
  __syncthreads();
  for (uint32_t b = threadIdx.x; b < bucket_count; b += blockDim.x)
    work.queues.bucket_ends[b * gridDim.x + blockIdx.x] = counts[b];
}

/// Has the grid of cull_kernel, so that each block meets the items that it counted.
__global__ void __launch_bounds__(largest_block)
    sort_kernel(const __grid_constant__ Work work, const __grid_constant__ Round round) {
  __shared__ uint32_t ends[bucket_count];
  for (uint32_t b = threadIdx.x; b < bucket_count; b += blockDim.x)
    ends[b] = work.queues.bucket_ends[b * gridDim.x + blockIdx.x];
  __syncthreads();
  for (uint32_t i = thread_index(); i < round.item_count; i += thread_count()) {
    const uint32_t bucket = work.queues.buckets[i];
    if (bucket != culled) work.queues.sorted[atomicSub(&ends[bucket], 1U) - 1] = item_at(round, i);
  }
}

/// How many warps are to share an item, up to `most`: none if it is hidden.
__device__ __forceinline__ uint32_t count_slices(const Work& work, Item item, uint32_t most) {
  if (!work.has_hiz && most == 1) return 1;
  const Draw& draw = work.uniforms.draws[item.draw];
  const CullResult seen = frustum_cull(work, item);
  if (!has_cells(seen.cells)) return 1;  // only if culling is off
  if (is_hidden(work, draw.view, seen.cells, rules::conservative_depth(draw.transform, seen.depth))) return 0;
  // Lines are what is dealt, and their number goes with the box's side. Its area would also overrate the
  // large, loose boxes of tilted meshlets, and underrate the tight ones that hold both sides of something
  // thin.
  const float side =
      sqrtf(rules::to_float(seen.cells.x1 - seen.cells.x0) * rules::to_float(seen.cells.y1 - seen.cells.y0));
  return static_cast<uint32_t>(
      rules::clamp(side / work.tuning.slice_side - 1, 1.0F, static_cast<float>(most)));
}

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
    const uint32_t count = i < end ? count_slices(work, item, most) : 0;
    Slice* slices = queues.visible + reserve(&queues.counters->visible, count);
    for (uint32_t s = 0; s < count; ++s)
      slices[s] = {item.draw, item.meshlet, static_cast<uint16_t>(s), static_cast<uint16_t>(count)};
  }
}

}  // namespace

void cull_items(const Launcher& on, const Work& work, const Round& round) {
  launch_blocks(on, work.queues.cull_blocks, cull_kernel, work, round);
}

void sort_items(const Launcher& on, const Work& work, const Round& round) {
  launch_blocks(on, work.queues.cull_blocks, sort_kernel, work, round);
}

void select_items(const Launcher& on, const Work& work, uint32_t items, uint32_t from, uint32_t to) {
  launch(on, items, select_kernel, work, from, to);
}

}  // namespace rastrum::cuda
