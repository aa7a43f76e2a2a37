// Every (triangle, tile) pair has a number, so the bins need no memory and cannot overflow. Pairs are dealt
// to the warps in turn, which spreads one large triangle over the whole device.

#include "raster/cuda/large.cuh"

namespace rastrum::cuda {
namespace {

constexpr int resident_tile_blocks = 4;

template <class Source, class GridKind, class Filter>
__global__ void __launch_bounds__(largest_block, architecture >= 1200 ? 3 : resident_tile_blocks)
    tiles_kernel(const __grid_constant__ Work work) {
  const Queues& queues = work.queues;
  const uint32_t triangles =
      rules::lesser(Counters::triangles_of(queues.counters->binned), queues.triangle_capacity);
  if (triangles == 0) return;
  const uint64_t pairs = queues.tile_starts[triangles - 1] + count_tiles(queues.triangles[triangles - 1]);
  Dealer samples;
  for (uint64_t first = warp_index(); first < pairs; first += thread_count()) {
    const uint64_t pair = first + static_cast<uint64_t>(lane_index()) * warp_count();
    const uint32_t triangle =
        rules::find_last(triangles, [&](uint32_t i) { return queues.tile_starts[i] <= pair; });
    const TileOf tile{pair < pairs, triangle, static_cast<uint32_t>(pair - queues.tile_starts[triangle])};
    draw_shown_tiles<Source, GridKind, Filter>(work, queues.triangles, tile, samples,
                                               first + thread_count() >= pairs);
  }
}

}  // namespace

void draw_tiles(const Launcher& on, const Work& work) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    const bool filters = work.has_draw_tests || work.uniforms.peeled != nullptr;
    launch<resident_tile_blocks>(on, UINT32_MAX,
                                 filters ? tiles_kernel<Source, GridKind, typename Source::GeneralFilter>
                                         : tiles_kernel<Source, GridKind, NoFilter>,
                                 work);
  });
}

}  // namespace rastrum::cuda
