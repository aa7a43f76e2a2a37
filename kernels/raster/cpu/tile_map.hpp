#pragma once

// Within a tile, a lens is nearly a homography, which keeps edges straight. So the cells that a triangle can
// cover are found by mapping its corners, and allowing for how far the map misses the tile's samples. The map
// only chooses which samples are tested: a poor one costs time, and never changes a pixel.

#include <array>
#include <optional>

#include "raster/cpu/sample_pattern.hpp"
#include "raster/rules/triangle.hpp"

namespace rastrum::cpu {

/// From the screen to a tile's cells, whose centres are at whole numbers from (0, 0). Each row is applied to
/// (x - origin.x, y - origin.y, 1), and u and v are then divided by w.
struct TileMap {
  rules::Sample origin;
  rules::Vec3 u, v, w;
};

/// A map, and by how many pixels it misses the few centres to which it was fitted.
struct FittedMap {
  TileMap map;
  double miss;
};

/// Exact without a lens. None if too few of the pixels have a ray. Those that have are on `face`.
std::optional<FittedMap> fit_tile_map(const rules::Grid& grid, const rules::Box& pixels, int cube_face,
                                      const SamplePattern& pattern);

/// Spreads `extent` evenly over the cells: for where no map fits.
TileMap box_map(const rules::Box& extent, int columns, int rows);

/// Takes the screen's lines to a tile.
class LineMap {
 public:
  /// The margins are the cells by which the map may miss a sample.
  LineMap(const TileMap& map, float margin_u, float margin_v);

  /// (a, b, c), where a u + b v + c is positive at every cell whose sample is inside `line` or on it.
  rules::Vec3 operator()(const rules::Line& line) const {
    const rules::Vec3d mapped = inverse_[0] * rules::widen(line.a) + inverse_[1] * rules::widen(line.b) +
                                inverse_[2] * static_cast<double>(evaluate(line, origin_.x, origin_.y));
    const double a = std::abs(mapped.x), b = std::abs(mapped.y);
    // A gradient of at most 1, at which 1/256 covers the rounding of floats across a tile.
    const double scale = 1 / std::max({a, b, std::abs(mapped.z) * 0x1p-12, 1e-200});
    return {rules::narrow(mapped.x * scale), rules::narrow(mapped.y * scale),
            rules::narrow((mapped.z + a * margin_u_ + b * margin_v_) * scale + 0x1p-8)};
  }

 private:
  rules::Sample origin_;
  std::array<rules::Vec3d, 3> inverse_;  ///< rows, up to a positive factor
  double margin_u_, margin_v_;
};

}  // namespace rastrum::cpu
