#pragma once

// A point as a disc that faces the camera. It covers its own pixel, the pixels within its size in the image,
// and the samples whose rays pass within its radius in the scene.

#include "raster/rules/point-inl.hpp"
#include "raster/rules/samples.hpp"

namespace rastrum::rules {

/// Every `step`th row of a disc, from its `first`: a lane's share.
struct DiscRows {
  int32_t first = 0, step = 1;
};

/// About how many pixels across a disc is. It decides only who draws it.
RASTRUM_RULE float disc_side(const Uniforms& uniforms, const Draw& draw, const PointStyle& style,
                             const ProjectedPoint& p) {
  const float pixel = magnitude(uniforms.views[draw.view].to_ray_y.y) * subpixels;
  return greater(style.size, 2 * style.radius / (draw.transform.perspective() ? pixel * p.distance : pixel));
}

template <class Visit>
RASTRUM_RULE void for_each_pixel_within_size(const Grid& grid, const PointStyle& style, Point2 center,
                                             DiscRows rows, const Visit& visit) {
  const double reach = style.size / 2.0;
  if (!is_within(center, -reach, -reach, grid.image_width + reach, grid.image_height + reach)) return;
  const auto first_from = [](double position) { return truncate(ceil(position - 0.5)); };
  const auto last_to = [](double position) { return truncate(floor(position - 0.5)); };
  // Rows and columns count in the whole image. A panorama's disc goes on beyond its seam.
  const int32_t bottom = lesser(last_to(center.y + reach), grid.top + grid.height - 1),
                margin = style.wraps ? grid.image_width : 0;
  for (int32_t row = greater(first_from(center.y - reach), grid.top) + rows.first; row <= bottom;
       row += rows.step) {
    const double down = row + 0.5 - center.y, half = square_root(greater(reach * reach - down * down, 0.0));
    const int32_t right = lesser(last_to(center.x + half), grid.image_width + margin - 1);
    for (int32_t column = greater(first_from(center.x - half), -margin); column <= right; ++column) {
      const int32_t own_column =
          column + (column < 0 ? margin : (column < grid.image_width ? 0 : -margin)) - grid.left;
      if (!less_unsigned(own_column, grid.width)) continue;
      const int32_t pixel = (row - grid.top) * grid.width + own_column;
      if (!grid.has_lens() || grid.center_x[pixel] != no_ray) visit(pixel);
    }
  }
}

/// Visits the pixels whose samples are within `extent`, in subpixels, and pass `is_inside`.
template <class IsInside, class Visit>
RASTRUM_RULE void for_each_pixel_inside(const Grid& grid, const double (&extent)[4], DiscRows rows,
                                        const IsInside& is_inside, const Visit& visit) {
  const auto position = [&](int i) {
    return truncate(clamp<double>(extent[i], -guard_band, guard_band)) + (i < 2 ? -2 : 2);
  };
  const auto visit_on = [&](auto kind) {
    using GridKind = decltype(kind);
    Box cells = GridKind::cells_of(grid, {position(0), position(1), position(2), position(3)});
    cells.y0 += rows.first;
    for_each_sample_in<GridKind>(grid, cells, rows.step, [&](uint32_t pixel, Sample s) {
      if (is_inside(s)) visit(static_cast<int32_t>(pixel));
    });
  };
  grid.has_lens() ? visit_on(ScatteredGrid{}) : visit_on(RegularGrid{});
}

/// The disc is parallel to the image.
template <class Visit>
RASTRUM_RULE void for_each_pixel_of_flat_disc(const Grid& grid, const View& view, Point2 center,
                                              double radius, DiscRows rows, const Visit& visit) {
  const double across = view.to_ray_x.x, slant = view.to_ray_x.y, down = view.to_ray_y.y;
  const double height = radius / magnitude(down),
               width = (radius + magnitude(slant) * height) / magnitude(across);
  const auto is_inside = [&](Sample s) {
    const double x = s.x - center.x, y = s.y - center.y;
    return squared({across * x + slant * y, down * y}) <= radius * radius;
  };
  for_each_pixel_inside(grid, {center.x - width, center.y - height, center.x + width, center.y + height},
                        rows, is_inside, visit);
}

/// The disc is at right angles to the line from the camera to `p`, which is in the axes of the grid's face.
template <class Visit>
RASTRUM_RULE void for_each_pixel_of_turned_disc(const Grid& grid, double screen_scale, Vec3d p, double radius,
                                                DiscRows rows, const Visit& visit) {
  if (!(p.z + radius > 0)) return;
  // Of the cube around the disc: the greatest slope, which is without end where it passes the camera.
  const auto most = [&](double at) {
    return screen_scale * (at + radius) / (at + radius > 0 ? greater(p.z - radius, 1e-100) : p.z + radius);
  };
  const auto is_inside = [&](Sample s) {
    const Vec3d ray{widen(s.x), widen(s.y), screen_scale}, aside = cross(ray, p);
    const double along = dot(ray, p) * radius;
    return along > 0 && dot(aside, aside) * dot(p, p) <= along * along;
  };
  for_each_pixel_inside(grid, {-most(-p.x), -most(-p.y), most(p.x), most(p.y)}, rows, is_inside, visit);
}

/// Calls `visit(pixel, depth bits)` for each pixel that a disc covers, for some more than once.
template <class Visit>
RASTRUM_RULE void for_each_disc_fragment(const Uniforms& uniforms, const Draw& draw, const PointStyle& style,
                                         const ProjectedPoint& p, DiscRows rows, const Visit& visit) {
  if (!p.in_range || !is_finite({narrow(p.exact.x * 0x1p-32), narrow(p.exact.y * 0x1p-32), p.depth})) return;
  const Grid& grid = uniforms.grid;
  const MaybePoint2 center = image_position(grid, draw.transform, style, p);
  const PointFragment own = fragment_at(uniforms, draw, p, center);
  if (own.seen && rows.first == 0) visit(own.pixel, own.depth_bits);
  const auto cover = [&](int32_t pixel) {
    visit(pixel, grid.is_wide() ? point_depth_bits(uniforms, draw, p, pixel) : own.depth_bits);
  };
  if (style.size > 1 && center.valid) for_each_pixel_within_size(grid, style, center.point, rows, cover);
  if (!(style.radius > 0)) return;
  if (style.optics.mapping == Mapping::perspective) {
    const double scale = draw.transform.perspective() ? 1 / p.exact.z : 1;
    return for_each_pixel_of_flat_disc(grid, uniforms.views[draw.view], Point2{p.exact.x, p.exact.y} * scale,
                                       style.radius * scale, rows, cover);
  }
  for (int32_t cube_face = 0; cube_face < (grid.is_wide() ? cube_face_count : 1); ++cube_face)
    for_each_pixel_of_turned_disc(grid.on_cube_face(cube_face), style.optics.screen_scale,
                                  to_cube_face(cube_face, p.direction), style.radius, rows, cover);
}

}  // namespace rastrum::rules
