// Bounding boxes on the screen, and the pixels that they touch.

#ifndef RASTRUM_RASTER_RULES_CELLS_INL_HPP
#define RASTRUM_RASTER_RULES_CELLS_INL_HPP

#include "raster/rules/vertex-inl.hpp"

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

/// Whether a box of screen positions holds any.
RASTRUM_RULE Mask has_positions(const Box& extent) {
  return both(at_most(extent.x0, extent.x1), at_most(extent.y0, extent.y1));
}

RASTRUM_RULE Mask holds(const Box& extent, Ints x, Ints y) {
  return both(both(at_most(extent.x0, x), at_most(x, extent.x1)),
              both(at_most(extent.y0, y), at_most(y, extent.y1)));
}

RASTRUM_RULE Ints cell_count(const Box& cells) { return (cells.x1 - cells.x0) * (cells.y1 - cells.y0); }

RASTRUM_RULE Ints longer_side(const Box& box) { return greater(box.x1 - box.x0, box.y1 - box.y0); }

RASTRUM_RULE Mask is_small(const Box& extent) { return at_most(longer_side(extent), splat(small_extent)); }

/// The first of a row of samples, a pixel apart from `first`, that is at or after a position.
RASTRUM_RULE Ints next_pixel(Ints position, int32_t first) {
  return shift_right(position + splat(subpixels - 1 - first), subpixel_bits);
}

/// The pixels that a triangle can cover: the top-left rule gives it none on its right or lower limit.
RASTRUM_RULE Box pixel_cells(const Box& extent, int32_t first_x, int32_t first_y) {
  return {next_pixel(extent.x0, first_x), next_pixel(extent.y0, first_y), next_pixel(extent.x1, first_x),
          next_pixel(extent.y1, first_y)};
}

}  // namespace RASTRUM_LANES

#endif
