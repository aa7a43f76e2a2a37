#pragma once

// A triangle's box is drawn in lines, rows or columns, one to a lane. A lane first works out where its line
// crosses the triangle, so a sliver costs its length and not its box.

#include "device/cuda/threads.cuh"
#include "raster/cuda/stages.hpp"

namespace rastrum::cuda {

__device__ __forceinline__ Box nth_line(const Box& cells, bool is_row, int32_t nth) {
  return is_row ? Box{cells.x0, cells.y0 + nth, cells.x1, cells.y0 + nth + 1}
                : Box{cells.x0 + nth, cells.y0, cells.x0 + nth + 1, cells.y1};
}

/// Steps along a line: the first, and one past the last.
struct Span {
  int32_t from, to;
};

struct Crossings {
  float enters, leaves;
};

/// Where, between 0 and `length`, all three values[i] + t steps[i] are zero or more. It leaves before it
/// enters if that is nowhere. Each is a quotient that may be off by two units in its last place.
__device__ __forceinline__ Crossings cross_edges(const float (&values)[3], const float (&steps)[3],
                                                 float length) {
  Crossings at{0, length};
  for (int i = 0; i < 3; ++i) {
    // An edge along the line gives an infinity of the right sign, or a NaN, which fmaxf ignores.
    const float crossing = __fdividef(-values[i], steps[i]);
    at.enters = fmaxf(at.enters, steps[i] >= 0 ? crossing : 0);
    at.leaves = fminf(at.leaves, steps[i] >= 0 ? length : crossing);
  }
  return {fminf(at.enters, length), fmaxf(at.leaves, -1)};
}

/// Of `line`, which is one row or one column of cells, those in which a triangle may cover a sample.
/// `shape.a(i)`, `shape.b(i)` and `shape.at(i, x, y)` give its edge functions within `extent`.
template <class GridKind, class Shape>
__device__ __forceinline__ Box cells_inside(const Grid& grid, const Box& line, bool is_row,
                                            const Shape& shape, const Box& extent) {
  Box e = intersection(GridKind::extent_of(grid, line), extent);
  if (!has_positions(e)) return {};
  float values[3], steps[3];
  for (int i = 0; i < 3; ++i) {
    // Through a lens a line has a width, and each edge is taken on the side where it admits the most.
    values[i] = static_cast<float>(
        shape.at(i, !is_row && shape.a(i) > 0 ? e.x1 : e.x0, is_row && shape.b(i) > 0 ? e.y1 : e.y0));
    steps[i] = static_cast<float>(is_row ? shape.a(i) : shape.b(i));
  }
  const int32_t length = (is_row ? e.x1 - e.x0 : e.y1 - e.y0) + 1;
  const Crossings at = cross_edges(values, steps, static_cast<float>(length));
  // The quotients and their operands are off by six roundings at most; this allows for 32.
  const Span span{__float2int_ru(at.enters * (1 - 0x1p-19F)),
                  rules::lesser(__float2int_rd(at.leaves * (1 + 0x1p-19F)) + 1, length)};
  if (span.from >= span.to) return {};
  e = is_row ? Box{e.x0 + span.from, e.y0, e.x0 + span.to, e.y1 + 1}
             : Box{e.x0, e.y0 + span.from, e.x1 + 1, e.y0 + span.to};
  return intersection(line, GridKind::cells_of(grid, e));
}

/// The whole warp calls this, each lane with its own cells, and `visit(pixel, sample)` gets their samples.
template <class GridKind, class Visit>
__device__ __forceinline__ void for_each_sample(const Grid& grid, const Box& cells, const Visit& visit) {
  int32_t row = has_cells(cells) ? cells.y0 - 1 : cells.y1;
  for (uint32_t slot = 0, end = 0;;) {
    while (slot == end && row + 1 < cells.y1) {
      slot = GridKind::first_slot(grid, cells.x0, ++row);
      end = GridKind::first_slot(grid, cells.x1, row);
    }
    if (!__any_sync(all_lanes, slot != end)) return;
    if (slot == end) continue;
    const uint32_t pixel = GridKind::pixel_in(grid, slot);
    visit(pixel, GridKind::sample_of(grid, cells.x1 - static_cast<int32_t>(end - slot), row, pixel));
    ++slot;
  }
}

}  // namespace rastrum::cuda
