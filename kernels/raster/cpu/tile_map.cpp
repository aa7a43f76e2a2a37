#include "raster/cpu/tile_map.hpp"

#include <algorithm>
#include <cmath>
#include <glm/matrix.hpp>

namespace rastrum::cpu {
namespace {

using rules::Vec3d;

constexpr int probes_a_side = 5;

/// A pixel, and its centre on the screen.
struct Probe {
  double column, row;
  rules::Sample center;
  Vec3d at;  ///< homogeneous, and of about unit size
};

/// The rows of the homography that takes each probe to its pixel, with 1 as its last entry. For a given third
/// row, least squares gives the other two outright, which leaves two equations. Not finite if they are
/// singular.
std::array<Vec3d, 3> least_squares(std::span<const Probe> probes) {
  glm::dmat3 plain(0), by_column(0), by_row(0), by_square(0);
  for (const Probe& p : probes) {
    const glm::dvec3 at(p.at.x, p.at.y, p.at.z);
    const glm::dmat3 moments = glm::outerProduct(at, at);
    plain += moments;
    by_column += moments * p.column;
    by_row += moments * p.row;
    by_square += moments * (p.column * p.column + p.row * p.row);
  }
  const glm::dmat3 inverse = glm::inverse(plain), to_u = inverse * by_column, to_v = inverse * by_row;
  const glm::dmat3 residual = by_square - by_column * to_u - by_row * to_v;
  const glm::dvec3 w(glm::inverse(glm::dmat2(residual)) * -glm::dvec2(residual[2]), 1), u = to_u * w,
                                                                                        v = to_v * w;
  return {{{u.x, u.y, u.z}, {v.x, v.y, v.z}, {w.x, w.y, w.z}}};
}

/// Spread over the pixels, and beyond them if they are too few to show the lens's slope. Columns and rows
/// count from the first pixel, in units of `side`.
std::vector<Probe> probe(const rules::Grid& grid, const rules::Box& pixels, int cube_face, double side) {
  const int spare =
      std::min(pixels.x1 - pixels.x0, pixels.y1 - pixels.y0) < 2 * probes_a_side ? probes_a_side : 0;
  const rules::Box area = intersection(grown(pixels, spare), {0, 0, grid.width, grid.height});
  std::vector<Probe> probes;
  probes.reserve(std::size_t{probes_a_side} * probes_a_side);
  for (int i = 0; i < probes_a_side * probes_a_side; ++i) {
    const int column = area.x0 + (area.x1 - 1 - area.x0) * (i % probes_a_side) / (probes_a_side - 1);
    const int row = area.y0 + (area.y1 - 1 - area.y0) * (i / probes_a_side) / (probes_a_side - 1);
    const std::size_t pixel = pixel_index(grid, 0, column, row);
    if (grid.center_x[pixel] != rules::no_ray && grid.cube_face_at(pixel) == cube_face)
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
std::optional<FittedMap> fit_homography(const rules::Grid& grid, const rules::Box& pixels, int cube_face,
                                        const SamplePattern& pattern) {
  const double side = std::max({pixels.x1 - pixels.x0, pixels.y1 - pixels.y0, probes_a_side});
  std::vector<Probe> probes = probe(grid, pixels, cube_face, side);
  if (probes.size() <= 4) return std::nullopt;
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
  for (Probe& p : probes) p.at = p.at * unit;
  const auto [u, v, w] = least_squares(probes);
  // LineMap inverts it.
  if (!(std::abs(dot(cross(u, v), w)) > 1e-4 && dot(u, u) + dot(v, v) + dot(w, w) < 1e6)) return std::nullopt;
  double miss = 0;
  for (const Probe& p : probes) {
    const double scale = 1 / dot(w, p.at);
    miss =
        std::max({miss, std::abs(dot(u, p.at) * scale - p.column), std::abs(dot(v, p.at) * scale - p.row)});
  }
  return FittedMap{in_cells(nearest.center, u * unit * side, v * unit * side, w * unit, pattern),
                   miss * side};
}

}  // namespace

std::optional<FittedMap> fit_tile_map(const rules::Grid& grid, const rules::Box& pixels, int cube_face,
                                      const SamplePattern& pattern) {
  if (grid.has_lens()) return fit_homography(grid, pixels, cube_face, pattern);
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
