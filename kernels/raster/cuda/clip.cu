// The triangles that the raster kernel left: one thread each clips it, sets it up and numbers its tiles.

#include "raster/cuda/large.cuh"

namespace rastrum::cuda {
namespace {

constexpr int resident_clip_blocks = 2;

/// Returns false if the slice has no `nth` triangle, or if that needs no tiles.
template <class Source, class GridKind>
__device__ __forceinline__ bool clip(const Work& work, const Slice& slice, uint32_t nth,
                                     QueuedTriangle& out) {
  const typename Source::Triangles item = Source::open(work, {slice.draw, slice.meshlet});
  const uint32_t index = slice.triangle(nth);
  if (index >= item.triangle_count) return false;
  // Ask for the triangle's route again, as the raster kernel did.
  const Grid& grid = work.uniforms.grid;
  const auto project = item.vertex_stage(work);
  const rules::Projection a = project(item.corner(index, 0)), b = project(item.corner(index, 1)),
                          c = project(item.corner(index, 2));
  const bool inside = a.inside && b.inside && c.inside;
  const Box extent = inside ? extent_of(a.vertex, b.vertex, c.vertex) : Box{};
  if (route_of(work, item, inside, extent, GridKind::cells_of(grid, extent)) != Route::tiles) return false;
  // Set it up, and cut its box into tiles.
  if (!item.set_up(work, index, out.triangle)) return false;
  out.cells = GridKind::cells_of(grid, out.triangle.extent);
  out.draw = slice.draw;
  out.view = item.view();
  out.id = item.id(index);
  out.tiling = tiling_of(work.tuning, out.triangle, out.cells);
  return has_cells(out.cells) && may_show<Source, GridKind>(work, out, out.cells);
}

/// Shared memory for one triangle of this warp.
__device__ __forceinline__ QueuedTriangle& warp_triangle() {
  __shared__ QueuedTriangle triangles[warps_in_block];
  return triangles[warp_in_block()];
}

/// A full queue costs time alone: the warp draws its lanes' triangles here, one after another.
template <class Source, class GridKind>
__device__ __forceinline__ void draw_overflow(const Work& work, bool overflows, const QueuedTriangle& own) {
  QueuedTriangle& shared = warp_triangle();
  for (uint32_t votes = __ballot_sync(all_lanes, overflows); votes != 0; votes &= votes - 1) {
    if (lane_index() == first_lane(votes)) shared = own;
    __syncwarp(all_lanes);
    const uint32_t tiles = count_tiles(shared);
    for (uint32_t first = 0; first < tiles; first += warp_size) {
      draw_shown_tiles<Source, GridKind, typename Source::GeneralFilter>(
          work, &shared, first + lane_index() < tiles, 0, first + lane_index());
    }
    __syncwarp(all_lanes);
  }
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

template <class Source, class GridKind>
__global__ void __launch_bounds__(largest_block, resident_clip_blocks)
    clip_kernel(const __grid_constant__ Work work) {
  constexpr uint32_t warps_an_item = Source::most_triangles / warp_size;
  const Queues& queues = work.queues;
  for (uint32_t i = warp_index(), slices = queues.counters->leftover; i < slices * warps_an_item;
       i += warp_count()) {
    QueuedTriangle queued{};
    const bool wanted = clip<Source, GridKind>(work, queues.leftover[i % slices],
                                               i / slices * warp_size + lane_index(), queued);
    const bool fits = enqueue(queues, queued, wanted ? count_tiles(queued) : 0);
    draw_overflow<Source, GridKind>(work, !fits, queued);
  }
}

}  // namespace

void clip_triangles(const Launcher& on, const Work& work, uint32_t items) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch<resident_clip_blocks>(on, most_slices(work.queues, items) * warp_size,
                                 clip_kernel<Source, GridKind>, work);
  });
}

}  // namespace rastrum::cuda
