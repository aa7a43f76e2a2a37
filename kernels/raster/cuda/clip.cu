// The triangles that the raster kernel left: one thread each clips it, sets it up and numbers its tiles.

#include "raster/cuda/large.cuh"

namespace rastrum::cuda {
namespace {

constexpr int resident_clip_blocks = 2;

/// Sets up this lane's triangle of a `part`: the first parts of all leftover slices come first, then their
/// second ones, and so on. Returns false if the part has no such triangle, or if that needs no tiles.
template <class Source, class GridKind>
__device__ __forceinline__ bool clip(const Work& work, uint32_t part, QueuedTriangle& out) {
  const uint32_t slices = work.queues.counters->leftover;
  const Slice slice = work.queues.visible[work.queues.leftover[part % slices]];
  const typename Source::Triangles item = Source::open(work, slice);
  const uint32_t index = slice.triangle(part / slices * warp_size + lane_index());
  if (index >= item.triangle_count()) return false;
  // Ask for the triangle's route again, as the raster kernel did.
  const Grid& grid = work.uniforms.grid;
  const auto project = item.vertex_stage(work);
  const rules::Corners corners = item.corners(index);
  const rules::Projection a = project(corners.x), b = project(corners.y), c = project(corners.z);
  const bool inside = a.inside && b.inside && c.inside;
  const Box extent = inside ? extent_of(a.vertex, b.vertex, c.vertex) : Box{};
  if (route_of(work, item, inside, extent, GridKind::cells_of(grid, extent)) != Route::tiles) return false;
  // Set it up, and cut its box into tiles.
  if (!item.set_up(work, index, out.triangle)) return false;
  out.cells = GridKind::cells_of(grid, out.triangle.extent);
  out.draw = slice.draw;
  out.view = item.view();
  out.id = item.id(index);
  out.column_bits = tile_column_bits(work.tuning, out.triangle);
  return has_cells(out.cells) && may_show<Source, GridKind>(work, out, out.cells);
}

/// The whole warp calls this. Queues each lane's triangle of `tiles` tiles, and returns false if it is full.
__device__ __forceinline__ bool enqueue(const Queues& queues, const QueuedTriangle& queued, uint32_t tiles) {
  const uint32_t votes = __ballot_sync(all_lanes, tiles != 0);
  if (votes == 0) return true;
  const uint32_t end = running_sum(tiles);
  uint64_t before = 0;
  if (lane_index() == warp_size - 1) {
    // Once the queue is full, only warps that have already looked add to it, so the count keeps to its bits.
    before = *static_cast<volatile unsigned long long*>(&queues.counters->binned);
    if (Counters::triangles_of(before) < queues.triangle_capacity)
      before = atomicAdd(&queues.counters->binned, uint64_t{end} << Counters::triangle_bits | __popc(votes));
  }
  before = from_lane(before, warp_size - 1);
  const uint32_t place = Counters::triangles_of(before) + place_among(votes);
  if (tiles == 0 || place >= queues.triangle_capacity) return tiles == 0;
  queues.triangles[place] = queued;
  queues.tile_starts[place] = (before >> Counters::triangle_bits) + end - tiles;
  return true;
}

/// How many tasks share so many tiles. Each takes a warp's worth at a time.
__device__ __forceinline__ uint32_t count_tasks(uint32_t tiles) {
  return rules::lesser((tiles + warp_size - 1) / warp_size, Spill::most_tasks);
}

/// The whole warp calls this, each lane with the tiles of its triangle if that did not fit the queue, else 0.
__device__ __forceinline__ void spill(const Queues& queues, uint32_t part, uint32_t tiles) {
  const uint32_t lanes = __ballot_sync(all_lanes, tiles != 0);
  if (lanes == 0) return;
  const uint64_t tasks = count_tasks(running_sum(tiles));
  if (lane_index() != warp_size - 1) return;
  assert(queues.spills != nullptr);
  const uint64_t before = atomicAdd(&queues.counters->spilled, tasks << Counters::spill_bits | 1);
  queues.spills[before % (1U << Counters::spill_bits)] = {part, lanes, before >> Counters::spill_bits};
}

template <class Source, class GridKind>
__global__ void __launch_bounds__(largest_block, resident_clip_blocks)
    clip_kernel(const __grid_constant__ Work work) {
  const Queues& queues = work.queues;
  const uint32_t parts = queues.counters->leftover * (Source::most_triangles / warp_size);
  for (uint32_t part = warp_index(); part < parts; part += warp_count()) {
    QueuedTriangle queued{};
    const uint32_t tiles = clip<Source, GridKind>(work, part, queued) ? count_tiles(queued) : 0;
    spill(queues, part, enqueue(queues, queued, tiles) ? 0 : tiles);
  }
}

/// Shared memory for a triangle of each lane of this warp.
__device__ __forceinline__ QueuedTriangle* warp_triangles() {
  __shared__ QueuedTriangle triangles[largest_block];
  return triangles + warp_in_block() * warp_size;
}

/// Draws one task's share of a spill's tiles.
template <class Source, class GridKind>
__device__ __forceinline__ void draw_spill(const Work& work, const Spill& spill, uint32_t task) {
  QueuedTriangle* triangles = warp_triangles();
  QueuedTriangle own{};
  const bool is_spilled =
      (spill.lanes >> lane_index() & 1) != 0 && clip<Source, GridKind>(work, spill.part, own);
  const uint32_t tiles = is_spilled ? count_tiles(own) : 0, end = running_sum(tiles),
                 total = from_lane(end, warp_size - 1), step = count_tasks(total) * warp_size;
  __syncwarp(all_lanes);
  triangles[lane_index()] = own;
  __syncwarp(all_lanes);
  Dealer samples;
  for (uint32_t first = task * warp_size; first < total; first += step) {
    const uint32_t number = first + lane_index(),
                   owner = lane_holding(static_cast<int32_t>(number), static_cast<int32_t>(end - tiles));
    draw_shown_tiles<Source, GridKind, typename Source::GeneralFilter>(
        work, triangles, {number < total, owner, number - from_lane(end - tiles, owner)}, samples,
        first + step >= total);
  }
}

/// A full queue costs time alone, and a spilled triangle spreads over the device as a queued one does.
template <class Source, class GridKind>
__global__ void __launch_bounds__(largest_block, resident_clip_blocks)
    spill_kernel(const __grid_constant__ Work work) {
  const Spill* spills = work.queues.spills;
  const uint64_t spilled = work.queues.counters->spilled;
  for (uint64_t task = warp_index(); task < spilled >> Counters::spill_bits; task += warp_count()) {
    const Spill own = spills[rules::find_last(spilled % (1U << Counters::spill_bits),
                                              [&](uint32_t i) { return spills[i].first_task <= task; })];
    draw_spill<Source, GridKind>(work, own, static_cast<uint32_t>(task - own.first_task));
  }
}

}  // namespace

void clip_triangles(const Launcher& on, const Work& work) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch<resident_clip_blocks>(on, uint64_t{work.queues.most_slices} * warp_size,
                                 clip_kernel<Source, GridKind>, work);
  });
}

void draw_spills(const Launcher& on, const Work& work) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch<resident_clip_blocks>(on, UINT32_MAX, spill_kernel<Source, GridKind>, work);
  });
}

}  // namespace rastrum::cuda
