#pragma once

// A set-up triangle's tiles. A tile has a row of cells for each lane of a warp. A wide triangle's rows are
// short, so that it spreads over the device. A sliver has few samples in any row, so its rows are long.

#include "raster/cuda/rows.cuh"
#include "raster/cuda/sources.cuh"

namespace rastrum::cuda {

inline constexpr int32_t tile_row_bits = 5;
static_assert(1 << tile_row_bits == warp_size);

/// How wide a triangle's tiles are, as a power of two.
__device__ __forceinline__ int32_t tile_column_bits(const CudaTuning& tuning, const rules::Triangle& t) {
  const auto sum = [&](auto rules::Line::*part) {
    return int64_t{t.edges[0].*part} + t.edges[1].*part + t.edges[2].*part;
  };
  // Unless an edge was clipped, the three edge functions add up to twice the area.
  const bool is_thin =
      sum(&rules::Line::a) == 0 && sum(&rules::Line::b) == 0 &&
      sum(&rules::Line::c) <= int64_t{longer_side(t.extent)} * tuning.sliver_width * rules::subpixels;
  return is_thin ? CudaTuning::sliver_tile_bits : tuning.tile_bits;
}

__device__ __forceinline__ uint32_t tiles_between(int32_t first, int32_t end, int32_t bits) {
  return ((end - first - 1) >> bits) + 1;
}

__device__ __forceinline__ uint32_t count_tiles(const QueuedTriangle& queued) {
  return tiles_between(queued.cells.x0, queued.cells.x1, queued.column_bits) *
         tiles_between(queued.cells.y0, queued.cells.y1, tile_row_bits);
}

__device__ __forceinline__ Box nth_tile(const QueuedTriangle& queued, uint32_t nth) {
  const Box& cells = queued.cells;
  const uint32_t across = tiles_between(cells.x0, cells.x1, queued.column_bits);
  const int32_t x = cells.x0 + (static_cast<int32_t>(nth % across) << queued.column_bits);
  const int32_t y = cells.y0 + (static_cast<int32_t>(nth / across) << tile_row_bits);
  return intersection(cells, {x, y, x + (1 << queued.column_bits), y + (1 << tile_row_bits)});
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

/// The samples that a triangle may cover in this lane's row of a tile.
template <class GridKind>
__device__ __forceinline__ Run samples_in_own_row(const Grid& grid, const rules::Triangle& triangle,
                                                  const Box& tile) {
  const int32_t y = tile.y0 + static_cast<int32_t>(lane_index());
  if (y >= tile.y1) return {};
  return samples_in<GridKind>(grid, cells_inside<GridKind>(grid, {tile.x0, y, tile.x1, y + 1},
                                                           LargeShape{triangle.edges}, triangle.extent));
}

/// The pixel loop: it takes every full turn that the dealer has. A turn may hold samples of many triangles.
template <class Source, class GridKind, class Filter>
__device__ __forceinline__ void draw_samples(const Work& work, const QueuedTriangle* triangles,
                                             Dealer& samples) {
  for (bool has_sample; __any_sync(all_lanes, has_sample = samples.next());) {
    if (!has_sample) continue;
    const QueuedTriangle& queued = triangles[samples.owner()];
    const auto [pixel, at] = numbered_sample<GridKind>(work.uniforms.grid, samples.piece());
    const Key key = rules::key_at<Source::depth>(queued.triangle, queued.id, at);
    Key* target = keys_of(work, queued.view) + pixel;
    if (key != rules::empty_key && passes_early_z(target, rules::depth_bits_of(key)) &&
        Filter::keeps(work, {Source::draw_at(work, queued.draw), queued.view, pixel, at, key}))
      atomic_depth_test(target, key);
  }
}

/// Tile `nth` of one of some triangles.
struct TileOf {
  bool exists;
  uint32_t triangle, nth;
};

/// The whole warp calls this, each lane with a tile of one of `triangles`, and draws those that may show.
/// Unless the call `is_last`, a few of their samples may wait in `samples` for the next.
template <class Source, class GridKind, class Filter>
__device__ __forceinline__ void draw_shown_tiles(const Work& work, const QueuedTriangle* triangles,
                                                 TileOf own, Dealer& samples, bool is_last) {
  const Box tile = own.exists ? nth_tile(triangles[own.triangle], own.nth) : Box{};
  uint32_t shown =
      __ballot_sync(all_lanes, own.exists && may_show<Source, GridKind>(work, triangles[own.triangle], tile));
  // If none shows, one empty offer still lets the waiting samples go.
  do {
    const uint32_t lane = shown == 0 ? 0 : first_lane(shown), triangle = from_lane(own.triangle, lane);
    const Box cells = from_lane(tile, lane);
    const Run run =
        shown == 0 ? Run{}
                   : samples_in_own_row<GridKind>(work.uniforms.grid, triangles[triangle].triangle, cells);
    shown &= shown - 1;
    samples.offer(triangle, run, is_last && shown == 0);
    draw_samples<Source, GridKind, Filter>(work, triangles, samples);
  } while (shown != 0);
}

}  // namespace rastrum::cuda
