// Bounding boxes on the screen, and the cells of a Grid that they touch.

#ifndef RASTRUM_RULES_CELLS_INL_HPP
#define RASTRUM_RULES_CELLS_INL_HPP

#include "rules/grid.hpp"
#include "rules/vertex-inl.hpp"

namespace RASTRUM_LANES {

/// Screen positions, ends included; or cells, the upper ends excluded.
struct Box {
  Ints x0, y0, x1, y1;
};

RASTRUM_RULE Box extent_of(const Vertex& a, const Vertex& b, const Vertex& c) {
  return {lesser(lesser(a.x, b.x), c.x), lesser(lesser(a.y, b.y), c.y), greater(greater(a.x, b.x), c.x),
          greater(greater(a.y, b.y), c.y)};
}

RASTRUM_RULE Box intersection(const Box& a, const Box& b) {
  return {greater(a.x0, b.x0), greater(a.y0, b.y0), lesser(a.x1, b.x1), lesser(a.y1, b.y1)};
}

RASTRUM_RULE Mask has_cells(const Box& cells) {
  return both(less(cells.x0, cells.x1), less(cells.y0, cells.y1));
}

RASTRUM_RULE Mask holds(const Box& extent, Ints x, Ints y) {
  return both(both(at_most(extent.x0, x), at_most(x, extent.x1)),
              both(at_most(extent.y0, y), at_most(y, extent.y1)));
}

RASTRUM_RULE Mask is_small(const Box& extent) {
  return at_most(greater(extent.x1 - extent.x0, extent.y1 - extent.y0), splat(small_extent));
}

/// The first pixel whose centre is at or after a position.
RASTRUM_RULE Ints next_pixel(Ints position, int32_t origin) {
  return shift_right(position + splat(subpixels - 1 + origin * subpixels), subpixel_bits);
}

/// The pixels that a triangle can cover: the top-left rule gives it none on its right or lower limit.
RASTRUM_RULE Box pixel_cells(const Grid& grid, const Box& extent) {
  return {next_pixel(extent.x0, grid.origin_column), next_pixel(extent.y0, grid.origin_row),
          next_pixel(extent.x1, grid.origin_column), next_pixel(extent.y1, grid.origin_row)};
}

/// The lens cell at a position, counted from the axis. A float's bits are a piecewise linear logarithm.
RASTRUM_RULE Ints lens_cell(const Grid& grid, Ints position) {
  const Ints knee = splat(int32_t{1} << grid.knee_bits);
  const Ints steps = bits_of(to_float(magnitude(position) + knee)) - bits_of(to_float(knee));
  const Ints cell = shift_right(steps, 23 - grid.knee_bits + grid.cell_bits);
  return select(less(position, splat(0)), splat(-1) - cell, cell);
}

/// The outermost cells hold all samples beyond them.
RASTRUM_RULE Ints lens_index(const Grid& grid, Ints position, int32_t origin, int32_t count) {
  return lesser(greater(lens_cell(grid, position) + splat(origin), splat(0)), splat(count - 1));
}

RASTRUM_RULE Box lens_cells(const Grid& grid, const Box& extent) {
  const Box e =
      intersection(extent, {splat(grid.min_x), splat(grid.min_y), splat(grid.max_x), splat(grid.max_y)});
  const Mask any = both(at_most(e.x0, e.x1), at_most(e.y0, e.y1));
  return {lens_index(grid, e.x0, grid.origin_column, grid.columns),
          lens_index(grid, e.y0, grid.origin_row, grid.rows),
          select(any, lens_index(grid, e.x1, grid.origin_column, grid.columns) + splat(1), splat(0)),
          lens_index(grid, e.y1, grid.origin_row, grid.rows) + splat(1)};
}

/// The cells of the image in which something with this extent can cover a sample.
RASTRUM_RULE Box cells_of(const Grid& grid, const Box& extent, bool lens) {
  if (lens) return lens_cells(grid, extent);
  return intersection(pixel_cells(grid, extent), {splat(0), splat(0), splat(grid.columns), splat(grid.rows)});
}

}  // namespace RASTRUM_LANES

#endif
