#pragma once

// The sample grid of an image.

#include "rules/scalar.hpp"

namespace rastrum::rules {

/// Where an image's samples lie. Triangles are tested against the samples in the cells that they touch.
/// Without a lens, a cell is a pixel, and its one sample is the centre.
struct Grid {
  int32_t width, height;               ///< pixels
  int32_t columns, rows;               ///< cells
  int32_t origin_column, origin_row;   ///< the cell at screen position (0, 0)
  int32_t min_x, min_y, max_x, max_y;  ///< around all samples
  uint32_t slot_count;                 ///< keys a view

  /// With a lens, samples are sorted into slots by cell, row by row. Cells are 2^cell_bits subpixels wide up
  /// to 2^knee_bits from the axis, and double in width at each doubling of the distance.
  int32_t knee_bits, cell_bits;
  const uint32_t* cell_starts;  ///< columns * rows + 1 slots; null without a lens
  const int32_t* sample_x;
  const int32_t* sample_y;
  const uint32_t* pixel_slots;  ///< no_slot where the lens has no ray

  RASTRUM_RULE bool has_lens() const { return cell_starts != nullptr; }
};

inline constexpr uint32_t no_slot = UINT32_MAX;

}  // namespace rastrum::rules
