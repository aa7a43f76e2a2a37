#pragma once

// Where a Grid's samples lie, and where their keys are kept.

#include "rules/cull-inl.hpp"

namespace rastrum::rules {

RASTRUM_RULE ScreenBounds screen_bounds_of(const Transform& t, const Aabb& v, const Grid& grid) {
  const int32_t window[4] = {grid.min_x, grid.min_y, grid.max_x, grid.max_y};
  return screen_bounds_of(t, v, window);
}

/// The position of the centre of a pixel's column or row, without a lens.
RASTRUM_RULE int32_t pixel_center(int32_t index, int32_t origin) { return (index - origin) * subpixels; }

/// The position where lens cell `cell`, counted from the axis, begins: to within 16 subpixels.
RASTRUM_RULE int32_t lens_cell_start(const Grid& grid, int32_t cell) {
  const float knee = to_float(int32_t{1} << grid.knee_bits);
  const int32_t steps = magnitude(cell) << (23 - grid.knee_bits + grid.cell_bits);
  const int32_t distance = round_to_int(lesser(float_of(bits_of(knee) + steps) - knee, to_float(guard_band)));
  return cell < 0 ? -distance : distance;
}

/// Screen positions around all samples of some cells.
RASTRUM_RULE Box extent_of(const Grid& grid, const Box& cells) {
  if (!grid.has_lens()) {
    return {pixel_center(cells.x0, grid.origin_column), pixel_center(cells.y0, grid.origin_row),
            pixel_center(cells.x1 - 1, grid.origin_column), pixel_center(cells.y1 - 1, grid.origin_row)};
  }
  return {cells.x0 == 0 ? grid.min_x : lens_cell_start(grid, cells.x0 - grid.origin_column) - 16,
          cells.y0 == 0 ? grid.min_y : lens_cell_start(grid, cells.y0 - grid.origin_row) - 16,
          cells.x1 == grid.columns ? grid.max_x : lens_cell_start(grid, cells.x1 - grid.origin_column) + 16,
          cells.y1 == grid.rows ? grid.max_y : lens_cell_start(grid, cells.y1 - grid.origin_row) + 16};
}

/// The first slot of a cell. A run of cells in one row has a run of slots; `column` may be one past the last.
RASTRUM_RULE uint32_t first_slot(const Grid& grid, int32_t column, int32_t row, bool lens) {
  assert(column >= 0 && column <= grid.columns && row >= 0 && row < grid.rows);
  const uint32_t cell = static_cast<uint32_t>(row) * static_cast<uint32_t>(grid.columns) + column;
  return lens ? grid.cell_starts[cell] : cell;
}

/// The slot of a pixel's key, or no_slot.
RASTRUM_RULE uint32_t pixel_slot(const Grid& grid, int32_t column, int32_t row) {
  const uint32_t pixel = static_cast<uint32_t>(row) * static_cast<uint32_t>(grid.width) + column;
  return grid.has_lens() ? grid.pixel_slots[pixel] : pixel;
}

struct Sample {
  int32_t x, y;
};

/// Without a lens the cell decides, and with one the slot.
RASTRUM_RULE Sample sample_at(const Grid& grid, int32_t column, int32_t row, uint32_t slot, bool lens) {
  if (lens) return {grid.sample_x[slot], grid.sample_y[slot]};
  return {pixel_center(column, grid.origin_column), pixel_center(row, grid.origin_row)};
}

}  // namespace rastrum::rules
