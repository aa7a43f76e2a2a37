// The triangles that the raster kernel left: one thread each clips it, sets it up and numbers its tiles.

#include "raster/cuda/large.cuh"
#include "raster/cuda/route.cuh"

namespace rastrum::cuda {
namespace {

constexpr uint32_t warps_a_meshlet = largest_meshlet.triangles / warp_size;
constexpr int resident_clip_blocks = 2;

/// Returns false if the slice has no `nth` triangle, or if that needs no tiles.
__device__ __forceinline__ bool clip(const Work& work, const Slice& slice, uint32_t nth,
                                     QueuedTriangle& out) {
  const MeshletData data = work.geometry.data_of(slice.meshlet);
  const uint32_t index = slice.triangle(nth);
  if (index >= data.triangle_count) return false;
  const Draw& draw = work.uniforms.draws[slice.draw];
  const Grid& grid = work.uniforms.grid;
  rules::Vec3 p[3];
  rules::Vertex v[3];
  bool inside = true;
  for (int k = 0; k < 3; ++k) {
    p[k] = data.vertex(data.corner(index, k));
    const rules::Projection projection = project(draw.transform, p[k].x, p[k].y, p[k].z);
    v[k] = projection.vertex;
    inside = inside && projection.inside;
  }
  const Box extent = extent_of(v[0], v[1], v[2]);
  if (route_of(work, draw, inside, extent, cells_of(grid, extent, grid.has_lens())) != Route::tiles ||
      !set_up(draw, p[0], p[1], p[2], out.triangle))
    return false;
  out.cells = cells_of(grid, out.triangle.extent, grid.has_lens());
  out.draw = slice.draw;
  out.element = data.ids[index];
  out.tiling = tiling_of(work.tuning, out.triangle, out.cells);
  return has_cells(out.cells) && may_show(work, out, out.cells);
}

/// A full queue costs time alone: the warp draws its lanes' triangles here, one after another.
__device__ __forceinline__ void draw_overflow(const Work& work, bool overflows, const QueuedTriangle& own,
                                              QueuedTriangle& shared) {
  for (uint32_t votes = __ballot_sync(all_lanes, overflows); votes != 0; votes &= votes - 1) {
    if (lane_index() == first_lane(votes)) shared = own;
    __syncwarp(all_lanes);
    const uint32_t tiles = count_tiles(shared);
    for (uint32_t first = 0; first < tiles; first += warp_size) {
      draw_shown_tiles(work, &shared, first + lane_index() < tiles, 0, first + lane_index());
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

__global__ void __launch_bounds__(largest_block, resident_clip_blocks)
    clip_kernel(const __grid_constant__ Work work) {
  __shared__ QueuedTriangle overflow[warps_in_block];
  const Queues& queues = work.queues;
  for (uint32_t i = warp_index(), slices = queues.counters->leftover; i < slices * warps_a_meshlet;
       i += warp_count()) {
    QueuedTriangle queued{};
    const bool wanted =
        clip(work, queues.leftover[i % slices], i / slices * warp_size + lane_index(), queued);
    const bool fits = enqueue(queues, queued, wanted ? count_tiles(queued) : 0);
    draw_overflow(work, !fits, queued, overflow[warp_in_block()]);
  }
}

}  // namespace

void clip_triangles(const Launcher& on, const Work& work, uint32_t items) {
  launch<resident_clip_blocks>(on, most_slices(work.queues, items) * warp_size, clip_kernel, work);
}

}  // namespace rastrum::cuda
