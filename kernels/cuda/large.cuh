#pragma once

// A set-up triangle's tiles: squares of 2^tile_bits cells, cut to its box.

#include "cuda/visibility.cuh"

namespace rastrum::cuda {

__device__ __forceinline__ uint32_t tiles_between(int32_t first, int32_t end, int32_t bits) {
  return ((end - 1) >> bits) - (first >> bits) + 1;
}

__device__ __forceinline__ uint32_t count_tiles(const Box& cells, int32_t bits) {
  return tiles_between(cells.x0, cells.x1, bits) * tiles_between(cells.y0, cells.y1, bits);
}

__device__ __forceinline__ Box nth_tile(const Box& cells, int32_t bits, uint32_t nth) {
  const uint32_t across = tiles_between(cells.x0, cells.x1, bits);
  const int32_t x = ((cells.x0 >> bits) + static_cast<int32_t>(nth % across)) << bits;
  const int32_t y = ((cells.y0 >> bits) + static_cast<int32_t>(nth / across)) << bits;
  return intersection(cells, {x, y, x + (1 << bits), y + (1 << bits)});
}

/// False if the triangle misses these cells, or is hidden in them.
__device__ __forceinline__ bool may_show(const Work& work, const QueuedTriangle& queued, const Box& cells) {
  const Box extent = extent_of(work.uniforms.grid, cells);
  return may_touch(queued.triangle, extent) && !is_hidden(work, work.uniforms.draws[queued.draw].view, cells,
                                                          nearest_depth_bits(queued.triangle, extent));
}

/// The whole warp draws one tile.
__device__ __forceinline__ void draw_tile(const Work& work, const QueuedTriangle& queued, uint32_t nth) {
  const Grid& grid = work.uniforms.grid;
  const Draw& draw = work.uniforms.draws[queued.draw];
  const bool lens = grid.has_lens();
  const int32_t bits = work.tile_bits;
  const Box tile = nth_tile(queued.cells, bits, nth);
  for (auto i = static_cast<int32_t>(lane_index()); i < (tile.y1 - tile.y0) << bits; i += warp_size) {
    const int32_t column = tile.x0 + (i & ((1 << bits) - 1)), row = tile.y0 + (i >> bits);
    if (column >= tile.x1) continue;
    for (uint32_t slot = first_slot(grid, column, row, lens); slot < first_slot(grid, column + 1, row, lens);
         ++slot) {
      const uint32_t pixel = pixel_in(grid, slot, lens);
      const Key key = key_at(work.uniforms, draw, queued.triangle, queued.element,
                             sample_of(grid, column, row, pixel, lens));
      Key* target = keys_of(work, draw.view) + pixel;
      if (key != rules::empty_key && passes_early_z(target, rules::depth_bits_of(key)))
        atomic_depth_test(target, key);
    }
  }
}

/// The whole warp calls this, each lane with a tile of one of `triangles`, and draws those that may show.
__device__ __forceinline__ void draw_shown_tiles(const Work& work, const QueuedTriangle* triangles,
                                                 bool has_tile, uint32_t triangle, uint32_t nth) {
  const bool shown = has_tile && may_show(work, triangles[triangle],
                                          nth_tile(triangles[triangle].cells, work.tile_bits, nth));
  for (uint32_t votes = __ballot_sync(all_lanes, shown); votes != 0; votes &= votes - 1) {
    const auto lane = static_cast<int>(first_lane(votes));
    const uint32_t chosen = __shfl_sync(all_lanes, triangle, lane);
    draw_tile(work, triangles[chosen], __shfl_sync(all_lanes, nth, lane));
  }
}

}  // namespace rastrum::cuda
