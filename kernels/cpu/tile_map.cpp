#include "cpu/tile_map.hpp"

#include <algorithm>
#include <cmath>

namespace rastrum::cpu {
namespace {

using rules::Vec3d;

constexpr int probes_a_side = 5;
constexpr std::size_t unknowns = 8;

/// A pixel, and its centre on the screen.
struct Probe {
  double column, row;
  rules::Sample center;
  Vec3d at;  ///< homogeneous, and of about unit size
};

/// Least squares, by the normal equations.
class LinearFit {
 public:
  using Row = std::array<double, unknowns + 1>;  ///< the coefficients, then the wanted value

  void add(const Row& equation) {
    for (std::size_t i = 0; i < unknowns; ++i) {
      if (equation[i] != 0) add_multiple(rows_[i], equation, equation[i]);
    }
  }

  /// The matrix is positive definite, so elimination needs no pivoting. Not finite if it is singular.
  Row solve() {
    Row solution{};
    for (std::size_t i = 0; i < unknowns; ++i) {
      for (std::size_t other = 0; other < unknowns; ++other) {
        if (other != i) add_multiple(rows_[other], rows_[i], -rows_[other][i] / rows_[i][i]);
      }
    }
    for (std::size_t i = 0; i < unknowns; ++i) solution[i] = rows_[i][unknowns] / rows_[i][i];
    return solution;
  }

 private:
  static void add_multiple(Row& to, const Row& from, double factor) {
    for (std::size_t j = 0; j < to.size(); ++j) to[j] += factor * from[j];
  }

  std::array<Row, unknowns> rows_{};
};

/// Spread over the pixels, and beyond them if they are too few to show the lens's slope. Columns and rows
/// count from the first pixel, in units of `side`.
std::vector<Probe> probe(const rules::Grid& grid, const rules::Box& pixels, int face, double side) {
  const int spare =
      std::min(pixels.x1 - pixels.x0, pixels.y1 - pixels.y0) < 2 * probes_a_side ? probes_a_side : 0;
  const rules::Box area = intersection(grown(pixels, spare), {0, 0, grid.width, grid.height});
  std::vector<Probe> probes;
  probes.reserve(std::size_t{probes_a_side} * probes_a_side);
  for (int i = 0; i < probes_a_side * probes_a_side; ++i) {
    const int column = area.x0 + (area.x1 - 1 - area.x0) * (i % probes_a_side) / (probes_a_side - 1);
    const int row = area.y0 + (area.y1 - 1 - area.y0) * (i / probes_a_side) / (probes_a_side - 1);
    const std::size_t pixel = pixel_index(grid, 0, column, row);
    if (grid.center_x[pixel] != rules::no_ray && grid.face_at(pixel) == face)
      probes.push_back({(column - pixels.x0) / side,
                        (row - pixels.y0) / side,
                        {grid.center_x[pixel], grid.center_y[pixel]},
                        {}});
  }
  return probes;
}

/// From pixels to the cells of the pattern.
TileMap in_cells(rules::Sample origin, Vec3d u, Vec3d v, Vec3d w, const SamplePattern& pattern) {
  const auto narrowed = [](Vec3d row) {
    return rules::Vec3{rules::narrow(row.x), rules::narrow(row.y), rules::narrow(row.z)};
  };
  const auto refined = [&](Vec3d row, double cells) { return narrowed(row * cells + w * ((cells - 1) / 2)); };
  return {origin, refined(u, pattern.across()), refined(v, pattern.down()), narrowed(w)};
}

/// The direct linear transform (Hartley and Zisserman, "Multiple view geometry", 2004, chapter 4).
std::optional<FittedMap> fit_homography(const rules::Grid& grid, const rules::Box& pixels, int face,
                                        const SamplePattern& pattern) {
  const double side = std::max({pixels.x1 - pixels.x0, pixels.y1 - pixels.y0, probes_a_side});
  std::vector<Probe> probes = probe(grid, pixels, face, side);
  if (probes.size() <= unknowns / 2) return std::nullopt;
  // Near a fisheye's rim the samples run off to infinity. Counting from the one nearest to the axis, and
  // weighing each by its nearness, keeps the terms from cancelling.
  const auto distance = [](const Probe& p) {
    return std::abs(rules::widen(p.center.x)) + std::abs(rules::widen(p.center.y)) + 0x1p18;
  };
  const Probe nearest = *std::ranges::min_element(probes, {}, distance);
  double spread = 1;
  for (Probe& p : probes) {
    p.at =
        Vec3d{rules::widen(p.center.x - nearest.center.x), rules::widen(p.center.y - nearest.center.y), 1} *
        (distance(nearest) / distance(p));
    spread = std::max({spread, std::abs(p.at.x), std::abs(p.at.y)});
  }
  const Vec3d unit{1 / spread, 1 / spread, 1};
  LinearFit fit;
  for (Probe& p : probes) {
    const auto [x, y, z] = p.at = p.at * unit;
    fit.add({x, y, z, 0, 0, 0, -p.column * x, -p.column * y, p.column * z});
    fit.add({0, 0, 0, x, y, z, -p.row * x, -p.row * y, p.row * z});
  }
  const LinearFit::Row h = fit.solve();
  const Vec3d u{h[0], h[1], h[2]}, v{h[3], h[4], h[5]}, w{h[6], h[7], 1};
  // LineMap inverts it.
  if (!(std::abs(dot(cross(u, v), w)) > 1e-4 && dot(u, u) + dot(v, v) + dot(w, w) < 1e6)) return std::nullopt;
  double miss = 0;
  for (const Probe& p : probes)
    miss = std::max({miss, std::abs(dot(u, p.at) / dot(w, p.at) - p.column),
                     std::abs(dot(v, p.at) / dot(w, p.at) - p.row)});
  return FittedMap{in_cells(nearest.center, u * unit * side, v * unit * side, w * unit, pattern),
                   miss * side};
}

}  // namespace

std::optional<FittedMap> fit_tile_map(const rules::Grid& grid, const rules::Box& pixels, int face,
                                      const SamplePattern& pattern) {
  if (grid.has_lens()) return fit_homography(grid, pixels, face, pattern);
  constexpr double scale = 1.0 / rules::subpixels;
  const rules::Sample first{(pixels.x0 - grid.origin_column) * rules::subpixels,
                            (pixels.y0 - grid.origin_row) * rules::subpixels};
  return FittedMap{in_cells(first, {scale, 0, 0}, {0, scale, 0}, {0, 0, 1}, pattern), 0};
}

TileMap box_map(const rules::Box& extent, int columns, int rows) {
  using rules::to_float;
  return {{extent.x0, extent.y0},
          {to_float(columns) / to_float(extent.x1 - extent.x0 + 1), 0, 0},
          {0, to_float(rows) / to_float(extent.y1 - extent.y0 + 1), 0},
          {0, 0, 1}};
}

LineMap::LineMap(const TileMap& map, float margin_u, float margin_v)
    : origin_(map.origin), margin_u_(margin_u), margin_v_(margin_v) {
  const auto wide = [](rules::Vec3 row) { return Vec3d{row.x, row.y, row.z}; };
  const Vec3d u = wide(map.u), v = wide(map.v), w = wide(map.w), by_u = cross(v, w), by_v = cross(w, u),
              by_w = cross(u, v);
  const double sign = dot(by_w, w) < 0 ? -1 : 1;
  inverse_ = {Vec3d{by_u.x, by_v.x, by_w.x} * sign, Vec3d{by_u.y, by_v.y, by_w.y} * sign,
              Vec3d{by_u.z, by_v.z, by_w.z} * sign};
}

}  // namespace rastrum::cpu
