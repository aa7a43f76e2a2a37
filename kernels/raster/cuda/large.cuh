#pragma once

// A set-up triangle's tiles. A wide triangle's are 32 columns of a few cells, so that a warp's keys are
// neighbours. A sliver's are 32 whole lines across it, so that every lane has some of it.

#include "raster/cuda/lines.cuh"
#include "raster/cuda/sources.cuh"

namespace rastrum::cuda {

__device__ __forceinline__ Tiling tiling_of(const CudaTuning& tuning, const rules::Triangle& t,
                                            const Box& cells) {
  constexpr uint8_t lane_bits = 5, uncut = 30;
  const auto sum = [&](auto rules::Line::*part) {
    return int64_t{t.edges[0].*part} + t.edges[1].*part + t.edges[2].*part;
  };
  // Unless an edge was clipped, the three edge functions add up to twice the area.
  const bool is_thin =
      sum(&rules::Line::a) == 0 && sum(&rules::Line::b) == 0 &&
      sum(&rules::Line::c) <= int64_t{longer_side(t.extent)} * tuning.sliver_width * rules::subpixels;
  if (!is_thin) return {lane_bits, static_cast<uint8_t>(tuning.tile_bits), false};
  return cells.y1 - cells.y0 > cells.x1 - cells.x0 ? Tiling{uncut, lane_bits, true}
                                                   : Tiling{lane_bits, uncut, false};
}

__device__ __forceinline__ uint32_t tiles_between(int32_t first, int32_t end, int32_t bits) {
  return ((end - first - 1) >> bits) + 1;
}

__device__ __forceinline__ uint32_t count_tiles(const QueuedTriangle& queued) {
  return tiles_between(queued.cells.x0, queued.cells.x1, queued.tiling.column_bits) *
         tiles_between(queued.cells.y0, queued.cells.y1, queued.tiling.row_bits);
}

__device__ __forceinline__ Box nth_tile(const QueuedTriangle& queued, uint32_t nth) {
  const Box& cells = queued.cells;
  const int32_t x_bits = queued.tiling.column_bits, y_bits = queued.tiling.row_bits;
  const uint32_t across = tiles_between(cells.x0, cells.x1, x_bits);
  const int32_t x = cells.x0 + (static_cast<int32_t>(nth % across) << x_bits);
  const int32_t y = cells.y0 + (static_cast<int32_t>(nth / across) << y_bits);
  return intersection(cells, {x, y, x + (1 << x_bits), y + (1 << y_bits)});
}

/// False if the triangle misses these cells, or is hidden in them.
template <class Source, class GridKind>
__device__ __forceinline__ bool may_show(const Work& work, const QueuedTriangle& queued, const Box& cells) {
  const Box extent = GridKind::extent_of(work.uniforms.grid, cells);
  return may_touch(queued.triangle, extent) &&
         !is_hidden(work, queued.view, cells,
                    rules::nearest_depth_bits<Source::depth>(queued.triangle, extent));
}

/// A triangle's edge functions, as cells_inside() reads them.
struct LargeShape {
  const rules::Line* edges;

  __device__ __forceinline__ int32_t a(int i) const { return edges[i].a; }
  __device__ __forceinline__ int32_t b(int i) const { return edges[i].b; }
  __device__ __forceinline__ int64_t at(int i, int32_t x, int32_t y) const {
    return evaluate(edges[i], x, y);
  }
};

/// The whole warp draws one tile.
template <class Source, class GridKind, class Filter>
__device__ __forceinline__ void draw_tile(const Work& work, const QueuedTriangle& queued, const Box& tile) {
  const Grid& grid = work.uniforms.grid;
  const Draw* draw = Source::draw_at(work, queued.draw);
  const bool is_row = queued.tiling.lines_are_rows;
  Box own = intersection(tile, nth_line(tile, is_row, static_cast<int32_t>(lane_index())));
  if (has_cells(own))
    own =
        cells_inside<GridKind>(grid, own, is_row, LargeShape{queued.triangle.edges}, queued.triangle.extent);
  for_each_sample<GridKind>(grid, own, [&](uint32_t pixel, rules::Sample s) {
    const Key key = rules::key_at<Source::depth>(queued.triangle, queued.id, s);
    Key* target = keys_of(work, queued.view) + pixel;
    if (key != rules::empty_key && passes_early_z(target, rules::depth_bits_of(key)) &&
        Filter::keeps(work.uniforms, {draw, queued.view, pixel, s, key}))
      atomic_depth_test(target, key);
  });
}

/// The whole warp calls this, each lane with a tile of one of `triangles`, and draws those that may show.
template <class Source, class GridKind, class Filter>
__device__ __forceinline__ void draw_shown_tiles(const Work& work, const QueuedTriangle* triangles,
                                                 bool has_tile, uint32_t triangle, uint32_t nth) {
  const Box tile = has_tile ? nth_tile(triangles[triangle], nth) : Box{};
  const bool shown = has_tile && may_show<Source, GridKind>(work, triangles[triangle], tile);
  for (uint32_t votes = __ballot_sync(all_lanes, shown); votes != 0; votes &= votes - 1) {
    const uint32_t chosen = from_lane(triangle, first_lane(votes));
    draw_tile<Source, GridKind, Filter>(work, triangles[chosen], from_lane(tile, first_lane(votes)));
  }
}

}  // namespace rastrum::cuda
