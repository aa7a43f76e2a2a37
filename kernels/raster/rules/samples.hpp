#pragma once

// From a box on the screen to a Grid's cells, and from those to its samples.

#include "raster/rules/cull-inl.hpp"
#include "raster/rules/grid.hpp"

namespace rastrum::rules {

RASTRUM_RULE ScreenBounds screen_bounds_of(const Transform& t, const Aabb& v, const Grid& grid) {
  const int32_t window[4] = {grid.min_x, grid.min_y, grid.max_x, grid.max_y};
  return screen_bounds_of(t, v, window);
}

/// The lens cell at a position, counted from the axis. A float's bits are a piecewise linear logarithm.
RASTRUM_RULE int32_t lens_cell(const Grid& grid, int32_t position) {
  const int32_t knee = int32_t{1} << grid.knee_bits;
  const int32_t steps = bits_of(to_float(magnitude(position) + knee)) - bits_of(to_float(knee));
  const int32_t cell = steps >> (23 - grid.knee_bits + grid.cell_bits);
  return position < 0 ? -1 - cell : cell;
}

/// The position where lens cell `cell`, counted from the axis, begins: to within 16 subpixels.
RASTRUM_RULE int32_t lens_cell_start(const Grid& grid, int32_t cell) {
  const float knee = to_float(int32_t{1} << grid.knee_bits);
  const int32_t steps = magnitude(cell) << (23 - grid.knee_bits + grid.cell_bits);
  const int32_t distance = round_to_int(lesser(float_of(bits_of(knee) + steps) - knee, to_float(guard_band)));
  return cell < 0 ? -distance : distance;
}

/// The outermost cells hold all samples beyond them.
RASTRUM_RULE int32_t lens_column(const Grid& grid, int32_t x) {
  return clamp(lens_cell(grid, x - grid.shift_x) + grid.origin_column, 0, grid.columns - 1);
}
RASTRUM_RULE int32_t lens_row(const Grid& grid, int32_t y) {
  return clamp(lens_cell(grid, y - grid.shift_y) + grid.origin_row, 0, grid.rows - 1);
}

/// The cells of the image in which something with this extent can cover a sample.
RASTRUM_RULE Box cells_of(const Grid& grid, const Box& extent, bool lens) {
  if (!lens)
    return intersection(pixel_cells(extent, grid.first_x(), grid.first_y()), {0, 0, grid.columns, grid.rows});
  const Box e = intersection(extent, {grid.min_x, grid.min_y, grid.max_x, grid.max_y});
  return {lens_column(grid, e.x0), lens_row(grid, e.y0), has_positions(e) ? lens_column(grid, e.x1) + 1 : 0,
          lens_row(grid, e.y1) + 1};
}

/// Screen positions around all samples of some cells.
RASTRUM_RULE Box extent_of(const Grid& grid, const Box& cells) {
  if (!grid.has_lens()) {
    return {grid.first_x() + cells.x0 * subpixels, grid.first_y() + cells.y0 * subpixels,
            grid.first_x() + (cells.x1 - 1) * subpixels, grid.first_y() + (cells.y1 - 1) * subpixels};
  }
  const auto x = [&](int32_t column) {
    return lens_cell_start(grid, column - grid.origin_column) + grid.shift_x;
  };
  const auto y = [&](int32_t row) { return lens_cell_start(grid, row - grid.origin_row) + grid.shift_y; };
  return {cells.x0 == 0 ? grid.min_x : x(cells.x0) - 16, cells.y0 == 0 ? grid.min_y : y(cells.y0) - 16,
          cells.x1 == grid.columns ? grid.max_x : x(cells.x1) + 16,
          cells.y1 == grid.rows ? grid.max_y : y(cells.y1) + 16};
}

/// The first slot of a cell. A run of cells in one row has a run of slots; `column` may be one past the last.
RASTRUM_RULE uint32_t first_slot(const Grid& grid, int32_t column, int32_t row, bool lens) {
  assert(column >= 0 && column <= grid.columns && row >= 0 && row < grid.rows);
  const uint32_t cell = static_cast<uint32_t>(row) * static_cast<uint32_t>(grid.columns) + column;
  return lens ? grid.cell_starts[cell] : cell;
}

/// Of all faces.
RASTRUM_RULE uint32_t total_cells(const Grid& grid) {
  return grid.cell_count() * (grid.is_wide() ? cube_face_count : 1);
}

RASTRUM_RULE uint32_t pixel_in(const Grid& grid, uint32_t slot, bool lens) {
  return lens ? grid.slot_pixels[slot] : slot;
}

/// Without a lens the column and the row decide, and with one the pixel's number.
RASTRUM_RULE Sample center_of(const Grid& grid, int32_t column, int32_t row, uint32_t pixel, bool lens) {
  if (lens) return {grid.center_x[pixel], grid.center_y[pixel]};
  return {(column - grid.origin_column) * subpixels, (row - grid.origin_row) * subpixels};
}

RASTRUM_RULE Sample sample_of(const Grid& grid, int32_t column, int32_t row, uint32_t pixel, bool lens) {
  const Sample center = center_of(grid, column, row, pixel, lens);
  return {center.x + grid.shift_x, center.y + grid.shift_y};
}

}  // namespace rastrum::rules
