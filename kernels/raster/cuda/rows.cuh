#pragma once

// A triangle's box is drawn in two steps. First a lane takes a row of cells, and works out where the triangle
// crosses it, so a sliver costs its length and not its box. Then the samples of all those rows are dealt out,
// so every lane has one, and neighbouring lanes have neighbouring keys.

#include "device/cuda/dealer.cuh"
#include "raster/cuda/stages.hpp"

namespace rastrum::cuda {

struct Crossings {
  float enters, leaves;
};

/// Where, between 0 and `length`, all three values[i] + t steps[i] are zero or more. It leaves before it
/// enters if that is nowhere. Each is a quotient that may be off by two units in its last place.
__device__ __forceinline__ Crossings cross_edges(const float (&values)[3], const float (&steps)[3],
                                                 float length) {
  Crossings at{0, length};
  for (int i = 0; i < 3; ++i) {
    // An edge along the row gives an infinity of the right sign, or a NaN, which fmaxf ignores.
    const float crossing = __fdividef(-values[i], steps[i]);
    at.enters = fmaxf(at.enters, steps[i] >= 0 ? crossing : 0);
    at.leaves = fminf(at.leaves, steps[i] >= 0 ? length : crossing);
  }
  return {fminf(at.enters, length), fmaxf(at.leaves, -1)};
}

/// Of one row of cells, those in which a triangle may cover a sample. `shape.a(i)`, `shape.b(i)` and
/// `shape.at(i, x, y)` give its edge functions within `extent`.
template <class GridKind, class Shape>
__device__ __forceinline__ Box cells_inside(const Grid& grid, const Box& row, const Shape& shape,
                                            const Box& extent) {
  const Box e = intersection(GridKind::extent_of(grid, row), extent);
  if (!has_positions(e)) return {};
  float values[3], steps[3];
  for (int i = 0; i < 3; ++i) {
    // Through a lens a row has a height, and each edge is taken on the side where it admits the most.
    values[i] = static_cast<float>(shape.at(i, e.x0, shape.b(i) > 0 ? e.y1 : e.y0));
    steps[i] = static_cast<float>(shape.a(i));
  }
  const int32_t length = e.x1 - e.x0 + 1;
  const Crossings at = cross_edges(values, steps, static_cast<float>(length));
  // The quotients and their operands are off by six roundings at most; this allows for 32.
  const int32_t from = __float2int_ru(at.enters * (1 - 0x1p-19F)),
                to = rules::lesser(__float2int_rd(at.leaves * (1 + 0x1p-19F)) + 1, length);
  if (from >= to) return {};
  return intersection(row, GridKind::cells_of(grid, {e.x0 + from, e.y0, e.x0 + to, e.y1 + 1}));
}

/// A sample, and the pixel that keeps its key.
struct PixelSample {
  uint32_t pixel;
  rules::Sample at;
};

/// Numbers the samples of one row of cells: scattered ones by their slots, and regular ones with the row in
/// the upper half, which spares a division.
template <class GridKind>
__device__ __forceinline__ Run samples_in(const Grid& grid, const Box& row) {
  if (!has_cells(row)) return {};
  const uint32_t first = GridKind::first_slot(grid, row.x0, row.y0),
                 count = GridKind::first_slot(grid, row.x1, row.y0) - first;
  assert(GridKind::is_scattered || rules::greater(grid.columns, grid.rows) <= 0x10000);
  return {GridKind::is_scattered ? first : static_cast<uint32_t>(row.y0) << 16 | row.x0, count};
}

template <class GridKind>
__device__ __forceinline__ PixelSample numbered_sample(const Grid& grid, uint32_t number) {
  const auto column = static_cast<int32_t>(number & 0xFFFF), row = static_cast<int32_t>(number >> 16);
  const uint32_t pixel =
      GridKind::pixel_in(grid, GridKind::is_scattered ? number : GridKind::first_slot(grid, column, row));
  return {pixel, GridKind::sample_of(grid, column, row, pixel)};
}

}  // namespace rastrum::cuda
