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

// The two kinds of grid. A rasterizer is compiled for each, and chooses between them once. Both have:
//   cells_of(grid, extent)         the cells in which something with that extent can cover a sample;
//   extent_of(grid, cells)         screen positions around all samples of those cells;
//   first_slot(grid, column, row)  a cell's first slot. A run of cells in one row has a run of slots, so
//   `column`
//                                  may be one past the last;
//   pixel_in(grid, slot)           the pixel whose sample a slot holds, which is where its key is kept;
//   sample_of(grid, column, row, pixel)  that sample's position.

/// One sample in each cell, a pixel apart.
struct RegularGrid {
  static constexpr bool is_scattered = false;

  static RASTRUM_RULE Box cells_of(const Grid& grid, const Box& extent) {
    return intersection(pixel_cells(extent, grid.first_x(), grid.first_y()), {0, 0, grid.columns, grid.rows});
  }

  static RASTRUM_RULE Box extent_of(const Grid& grid, const Box& cells) {
    return {grid.first_x() + cells.x0 * subpixels, grid.first_y() + cells.y0 * subpixels,
            grid.first_x() + (cells.x1 - 1) * subpixels, grid.first_y() + (cells.y1 - 1) * subpixels};
  }

  static RASTRUM_RULE uint32_t first_slot(const Grid& grid, int32_t column, int32_t row) {
    assert(column >= 0 && column <= grid.columns && row >= 0 && row < grid.rows);
    return static_cast<uint32_t>(row) * static_cast<uint32_t>(grid.columns) + column;
  }

  static RASTRUM_RULE uint32_t pixel_in(const Grid& /*grid*/, uint32_t slot) { return slot; }

  static RASTRUM_RULE Sample sample_of(const Grid& grid, int32_t column, int32_t row, uint32_t /*pixel*/) {
    return {grid.first_x() + column * subpixels, grid.first_y() + row * subpixels};
  }
};

/// Samples anywhere, sorted into cells: those of a lens, of one face of a cube, or of a list.
struct ScatteredGrid {
  static constexpr bool is_scattered = true;

  static RASTRUM_RULE Box cells_of(const Grid& grid, const Box& extent) {
    const Box e = intersection(extent, {grid.min_x, grid.min_y, grid.max_x, grid.max_y});
    return {lens_column(grid, e.x0), lens_row(grid, e.y0), has_positions(e) ? lens_column(grid, e.x1) + 1 : 0,
            lens_row(grid, e.y1) + 1};
  }

  static RASTRUM_RULE Box extent_of(const Grid& grid, const Box& cells) {
    const auto x = [&](int32_t column) {
      return lens_cell_start(grid, column - grid.origin_column) + grid.shift_x;
    };
    const auto y = [&](int32_t row) { return lens_cell_start(grid, row - grid.origin_row) + grid.shift_y; };
    return {cells.x0 == 0 ? grid.min_x : x(cells.x0) - 16, cells.y0 == 0 ? grid.min_y : y(cells.y0) - 16,
            cells.x1 == grid.columns ? grid.max_x : x(cells.x1) + 16,
            cells.y1 == grid.rows ? grid.max_y : y(cells.y1) + 16};
  }

  static RASTRUM_RULE uint32_t first_slot(const Grid& grid, int32_t column, int32_t row) {
    return grid.cell_starts[RegularGrid::first_slot(grid, column, row)];
  }

  static RASTRUM_RULE uint32_t pixel_in(const Grid& grid, uint32_t slot) {
    assert(slot < grid.pixel_count());
    return grid.slot_pixels[slot];
  }

  static RASTRUM_RULE Sample sample_of(const Grid& grid, int32_t /*column*/, int32_t /*row*/,
                                       uint32_t pixel) {
    return {grid.center_x[pixel] + grid.shift_x, grid.center_y[pixel] + grid.shift_y};
  }
};

/// Calls `visit(pixel, sample)` for each sample in every `row_step`th row of some cells.
template <class GridKind, class Visit>
RASTRUM_RULE void for_each_sample_in(const Grid& grid, const Box& cells, int32_t row_step,
                                     const Visit& visit) {
  if (!has_cells(cells)) return;
  for (int32_t row = cells.y0; row < cells.y1; row += row_step) {
    const uint32_t first = GridKind::first_slot(grid, cells.x0, row),
                   end = GridKind::first_slot(grid, cells.x1, row);
    for (uint32_t slot = first; slot < end; ++slot) {
      const uint32_t pixel = GridKind::pixel_in(grid, slot);
      visit(pixel, GridKind::sample_of(grid, cells.x0 + static_cast<int32_t>(slot - first), row, pixel));
    }
  }
}

/// The cells of all faces of a cube.
RASTRUM_RULE uint32_t total_cells(const Grid& grid) {
  return grid.cell_count() * (grid.is_wide() ? cube_face_count : 1);
}

/// Where on the screen a pixel is shaded, wherever its sample lies.
RASTRUM_RULE Sample center_of(const Grid& grid, int32_t column, int32_t row) {
  const size_t pixel = pixel_index(grid, 0, column, row);
  if (grid.has_lens()) return {grid.center_x[pixel], grid.center_y[pixel]};
  return {(column - grid.origin_column) * subpixels, (row - grid.origin_row) * subpixels};
}

}  // namespace rastrum::rules
