#pragma once

// The sample grid of an image.

#include "raster/rules/draw.hpp"

namespace rastrum::rules {

/// Where an image's samples lie: one for each pixel, which is where its key is kept. Triangles are tested
/// against the samples in the cells that they touch. Without a lens, a cell is a pixel.
struct Grid {
  int32_t width, height;               ///< pixels
  int32_t columns, rows;               ///< cells
  int32_t origin_column, origin_row;   ///< the cell at screen position (0, 0)
  int32_t shift_x, shift_y;            ///< from each pixel's centre to its sample, in subpixels
  int32_t min_x, min_y, max_x, max_y;  ///< around all samples
  int32_t window[4];                   ///< in the same order: around the whole image's area, before the shift

  /// With a lens, each pixel's centre on an undistorted screen; else null.
  const int32_t* center_x;  ///< no_ray where the lens has none
  const int32_t* center_y;
  const uint8_t* cube_faces;  ///< of a wide camera: on which screen each of those is; else null

  /// Where a back end asks for them, a lens's pixels are also sorted into slots by face, and by cell, row by
  /// row. Cells are 2^cell_bits subpixels wide up to 2^knee_bits from the axis, and double in width at each
  /// doubling of the distance.
  int32_t knee_bits, cell_bits;
  const uint32_t* cell_starts;  ///< a slot for each cell of each face, and one more
  const uint32_t* slot_pixels;

  /// The grid may be a region of a larger image. Its screen is then that of the whole, and so are its keys'
  /// bits.
  int32_t left, top;  ///< the image's column and row of the grid's first pixel
  int32_t image_width, image_height;

  RASTRUM_RULE bool has_lens() const { return center_x != nullptr; }
  RASTRUM_RULE bool is_wide() const { return cube_faces != nullptr; }
  RASTRUM_RULE int32_t cube_face_at(size_t pixel) const { return is_wide() ? cube_faces[pixel] : 0; }
  RASTRUM_RULE uint32_t cell_count() const {
    return static_cast<uint32_t>(columns) * static_cast<uint32_t>(rows);
  }
  /// With the cells of one face.
  RASTRUM_RULE Grid on_cube_face(int32_t cube_face) const {
    Grid grid = *this;
    if (cube_face != 0) grid.cell_starts += size_t{cell_count()} * cube_face;
    return grid;
  }
  RASTRUM_RULE uint32_t pixel_count() const {
    return static_cast<uint32_t>(width) * static_cast<uint32_t>(height);
  }
  /// Without a lens: the first pixel's sample.
  RASTRUM_RULE int32_t first_x() const { return shift_x - origin_column * subpixels; }
  RASTRUM_RULE int32_t first_y() const { return shift_y - origin_row * subpixels; }
};

inline constexpr int32_t no_ray = INT32_MIN;

/// A position on the screen, in subpixels.
struct Sample {
  int32_t x, y;
};

RASTRUM_RULE size_t pixel_index(const Grid& grid, uint32_t view, int32_t column, int32_t row) {
  return (static_cast<size_t>(view) * grid.height + row) * grid.width + column;
}

}  // namespace rastrum::rules
