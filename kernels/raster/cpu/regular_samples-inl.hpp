// The samples of a tile without a lens: one a pixel, on a grid. ScatteredSamples has the same methods.

#if defined(RASTRUM_RASTER_CPU_REGULAR_SAMPLES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_REGULAR_SAMPLES_INL_HPP
#undef RASTRUM_RASTER_CPU_REGULAR_SAMPLES_INL_HPP
#else
#define RASTRUM_RASTER_CPU_REGULAR_SAMPLES_INL_HPP
#endif

#include "raster/cpu/tile_buffer-inl.hpp"
#include "raster/cpu/tile_map.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

struct Positions {
  Ints x, y;
};

struct HalfPositions {
  hn::Vec<decltype(dh)> x, y;
};

/// A place among a tile's cells, whose centres are at whole numbers.
struct TilePoint {
  Floats u, v;
  Mask mapped;  ///< else it is too far off for u and v to mean anything
};

/// A triangle whose corners all have the same `column`, or the same `row`, holds no sample. Each is a byte.
struct VertexCells {
  Ints column, row;
  Ints reach;  ///< for cells_of() a triangle
};

/// Some cells of a grid, outside which a meshlet covers nothing.
struct CellWindow {
  rules::Sample first;
  int columns, rows;
};

class RegularSamples {
 public:
  static constexpr bool is_scattered = false;

  RegularSamples(const Grid& grid, const rules::Box& pixels)
      : extent_(rules::RegularGrid::extent_of(grid, pixels)),
        cells_{0, 0, pixels.x1 - pixels.x0, pixels.y1 - pixels.y0},
        lines_({{extent_.x0, extent_.y0}, {1.0F / subpixels, 0, 0}, {0, 1.0F / subpixels, 0}, {0, 0, 1}}, 0,
               0) {}

  const rules::Box& cells() const { return cells_; }
  /// Around all samples, and around those of some cells.
  const rules::Box& extent() const { return extent_; }
  rules::Box extent_of(const rules::Box& cells) const {
    return {extent_.x0 + cells.x0 * subpixels, extent_.y0 + cells.y0 * subpixels,
            extent_.x0 + (cells.x1 - 1) * subpixels, extent_.y0 + (cells.y1 - 1) * subpixels};
  }

  /// The cells in which something with this extent can cover a sample.
  HWY_INLINE Box cells_of(const Box& extent) const {
    return intersection(pixel_cells(extent, extent_.x0, extent_.y0), in_every_lane(cells_));
  }
  rules::Box cells_of(const rules::Box& extent) const {
    return intersection(rules::pixel_cells(extent, extent_.x0, extent_.y0), cells_);
  }
  /// The same for a triangle, which also has the least of its corners' VertexCells::reach, byte by byte.
  HWY_INLINE Box cells_of(const Box& extent, Ints /*reach*/) const { return cells_of(extent); }

  /// `vertex` numbers the vertices of a meshlet.
  HWY_INLINE VertexCells cells_at(const Vertex& v, Ints /*vertex*/) const {
    return {clamp(next_pixel(v.x, extent_.x0), Zero(di), splat(cells_.x1)),
            clamp(next_pixel(v.y, extent_.y0), Zero(di), splat(cells_.y1)), v.x};
  }

  CellWindow window_of(const rules::Box& cells) const {
    const rules::Box extent = extent_of(cells);
    return {{extent.x0, extent.y0}, cells.x1 - cells.x0, cells.y1 - cells.y0};
  }

  HWY_INLINE TilePoint to_tile(Ints x, Ints y) const {
    const Floats u = to_float(x - splat(extent_.x0)) * (1.0F / subpixels),
                 v = to_float(y - splat(extent_.y0)) * (1.0F / subpixels);
    return {u, v, less(magnitude(u) + magnitude(v), splat(0x1p15F))};
  }

  /// The cells by which to_tile() may miss a sample.
  static float margin_u() { return 0; }
  static float margin_v() { return 0; }
  const LineMap& lines() const { return lines_; }

  /// `cell` is a pair of a column and a row.
  HWY_INLINE Positions at(Ints cell) const {
    return {splat(extent_.x0) + shift_left(cell & splat(0xFFFF), subpixel_bits),
            splat(extent_.y0) + shift_left(shift_right(cell, 16), subpixel_bits)};
  }

  /// Half a vector of a row.
  HWY_INLINE HalfPositions from(int column, int row) const {
    return {Set(dh, extent_.x0 + column * subpixels) + hn::ShiftLeft<subpixel_bits>(lane_numbers(dh)),
            Set(dh, extent_.y0 + row * subpixels)};
  }

 private:
  rules::Box extent_, cells_;
  LineMap lines_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
