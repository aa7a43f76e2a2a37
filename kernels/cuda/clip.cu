// The triangles that the raster kernel left: one thread each clips it, sets it up and counts its tiles.

#include "cuda/large.cuh"
#include "cuda/route.cuh"

namespace rastrum::cuda {
namespace {

constexpr uint32_t warps_a_meshlet = CudaTuning::largest_meshlet.triangles / warp_size;

/// Returns false if the triangle needs no tiles.
__device__ __forceinline__ bool clip(const Work& work, Item item, uint32_t index, QueuedTriangle& out) {
  const MeshletData data = work.geometry.data_of(item.meshlet);
  if (index >= data.triangle_count) return false;
  const Draw& draw = work.uniforms.draws[item.draw];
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
  if (!route_of(work, draw, v, inside, grid.has_lens()).to_tiles ||
      !set_up(draw, p[0], p[1], p[2], out.triangle))
    return false;
  out.cells = cells_of(grid, out.triangle.extent, grid.has_lens());
  out.draw = item.draw;
  out.element = data.ids[index];
  return has_cells(out.cells) && may_show(work, out, out.cells);
}

/// A full queue costs time alone: the warp draws its lanes' triangles here, one after another.
__device__ __forceinline__ void draw_overflow(const Work& work, bool overflows, const QueuedTriangle& own,
                                              QueuedTriangle& shared) {
  for (uint32_t votes = __ballot_sync(all_lanes, overflows); votes != 0; votes &= votes - 1) {
    if (lane_index() == first_lane(votes)) shared = own;
    __syncwarp(all_lanes);
    const uint32_t tiles = count_tiles(shared.cells, work.tile_bits);
    for (uint32_t first = 0; first < tiles; first += warp_size) {
      draw_shown_tiles(work, &shared, first + lane_index() < tiles, 0, first + lane_index());
    }
    __syncwarp(all_lanes);
  }
}

__global__ void __launch_bounds__(largest_block, 2) clip_kernel(const __grid_constant__ Work work) {
  __shared__ QueuedTriangle overflow[warps_in_block];
  const Queues& queues = work.queues;
  for (uint32_t i = warp_index(), count = queues.counters->leftover * warps_a_meshlet; i < count;
       i += warp_count()) {
    QueuedTriangle queued{};
    const bool wanted = clip(work, queues.leftover[i / warps_a_meshlet],
                             i % warps_a_meshlet * warp_size + lane_index(), queued);
    const uint32_t place = reserve(&queues.counters->triangles, wanted);
    const bool fits = place < queues.triangle_capacity;
    if (wanted && fits) {
      queues.triangles[place] = queued;
      queues.tile_counts[place] = count_tiles(queued.cells, work.tile_bits);
    }
    draw_overflow(work, wanted && !fits, queued, overflow[warp_in_block()]);
  }
}

}  // namespace

void clip_triangles(const Launcher& on, const Work& work, uint32_t most) {
  launch(on, uint64_t{most} * warps_a_meshlet * warp_size, clip_kernel, work);
}

}  // namespace rastrum::cuda
