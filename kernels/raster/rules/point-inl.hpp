// A point is one fragment, in the pixel that holds its projection. That is not snapped first. The draw of
// face 0 makes the fragments of all faces.

#ifndef RASTRUM_RASTER_RULES_POINT_INL_HPP
#define RASTRUM_RASTER_RULES_POINT_INL_HPP

#include "raster/rules/depth-inl.hpp"
#include "raster/rules/lens-inl.hpp"
#include "raster/rules/point.hpp"
#include "raster/rules/uniforms.hpp"
#include "raster/rules/vertex-inl.hpp"
#include "simd/gather.hpp"

namespace RASTRUM_LANES {

struct ProjectedPoint {
  Vec3d exact;             ///< as project_exactly() gives it
  Vec3d direction;         ///< through a lens: from the camera, with its axes
  Floats depth, distance;  ///< the distance is known only for a wide camera
  Mask in_range;
};

RASTRUM_RULE ProjectedPoint project_point(const rules::Uniforms& uniforms, const Draw& draw,
                                          const rules::PointStyle& style, Vec3 point) {
  const Vec3d exact = project_exactly(draw, point);
  ProjectedPoint p{exact, exact, narrow(exact.z), narrow(exact.z), less(point.x, point.x)};
  const rules::View& view = uniforms.views[draw.view];
  if (uniforms.grid.has_lens())
    p.direction = {exact.x / style.optics.screen_scale, exact.y / style.optics.screen_scale, exact.z};
  if (!uniforms.grid.is_wide()) {
    p.in_range = is_in_range(view, p.depth);
    return p;
  }
  p.distance = narrow(square_root(dot(p.direction, p.direction)));
  p.in_range = both(is_in_range(view, view.panoramic ? p.distance : p.depth),
                    both(less(splat(4 * min_depth), p.distance), less(p.distance, splat(max_depth))));
  return p;
}

RASTRUM_RULE Mask is_within(Point2 p, double x0, double y0, double x1, double y1) {
  return both(both(at_most(splat(x0), p.x), less(p.x, splat(x1))),
              both(at_most(splat(y0), p.y), less(p.y, splat(y1))));
}

/// In pixels of the whole image, and less the shift of the pass's samples.
RASTRUM_RULE MaybePoint2 image_position(const Grid& grid, const Transform& t, const rules::PointStyle& style,
                                        const ProjectedPoint& p) {
  const double shift_x = grid.shift_x, shift_y = grid.shift_y, scale = style.optics.screen_scale;
  Point2 at =
      t.perspective() ? Point2{p.exact.x / p.exact.z, p.exact.y / p.exact.z} : Point2{p.exact.x, p.exact.y};
  at = {at.x - shift_x, at.y - shift_y};
  if (!grid.has_lens())
    return {{at.x * (1.0 / subpixels) + (grid.left + grid.origin_column + 0.5),
             at.y * (1.0 / subpixels) + (grid.top + grid.origin_row + 0.5)},
            p.in_range};
  MaybePoint2 image =
      to_image(style.optics, grid.is_wide() ? p.direction : Vec3d{at.x / scale, at.y / scale, splat(1.0)});
  image.valid = both(image.valid, p.in_range);
  // Tangential terms can fold a far direction back into the image, which no real lens does.
  if (!grid.is_wide())
    return {image.point, both(image.valid, is_within(at, style.window[0], style.window[1], style.window[2],
                                                     style.window[3]))};
  at = {image.point.x - shift_x / subpixels, image.point.y - shift_y / subpixels};
  if (style.wraps) {
    const Doubles zero = splat(0.0), width = splat(1.0 * grid.image_width);
    at = {select(less(at.x, zero), at.x + width, select(less(at.x, width), at.x, at.x - width)),
          lesser(greater(at.y, zero), splat(grid.image_height - 0x1p-20))};
  }
  return {at, image.valid};
}

/// A point's depth bits in a pixel that has a ray. Keys count along the axis of the pixel's face, so there a
/// point keeps its distance. It keeps its depth instead where that means something.
RASTRUM_RULE Ints point_depth_bits(const rules::Uniforms& uniforms, const Draw& draw, const ProjectedPoint& p,
                                   Ints pixel) {
  const Grid& grid = uniforms.grid;
  Floats w = p.depth;
  if (grid.is_wide()) {
    const rules::View& view = uniforms.views[draw.view];
    const Floats on_ray =
        p.distance / length_of(ray_at(view, gather(grid.center_x, pixel), gather(grid.center_y, pixel)));
    const Mask is_ahead = both(equal(gather(grid.cube_faces, pixel), splat(0)), less(on_ray, 2.0F * w));
    w = view.panoramic ? on_ray : select(is_ahead, w, on_ray);
  }
  return encode_depth(draw.transform.perspective() ? 1.0F / w : w, draw.transform.depth_flip);
}

struct PointFragment {
  Mask seen;
  Ints pixel, depth_bits;
};

/// `at` is the point's image_position().
RASTRUM_RULE PointFragment fragment_at(const rules::Uniforms& uniforms, const Draw& draw,
                                       const ProjectedPoint& p, MaybePoint2 at) {
  const Grid& grid = uniforms.grid;
  Mask seen = both(at.valid,
                   is_within(at.point, grid.left, grid.top, grid.left + grid.width, grid.top + grid.height));
  at.point = select(seen, at.point, Point2{splat(1.0 * grid.left), splat(1.0 * grid.top)});
  const Ints pixel = (truncate(at.point.y) - splat(grid.top)) * splat(grid.width) +
                     (truncate(at.point.x) - splat(grid.left));
  if (grid.has_lens()) seen = but_not(seen, equal(gather(grid.center_x, pixel), splat(rules::no_ray)));
  return {seen, pixel, point_depth_bits(uniforms, draw, p, pixel)};
}

RASTRUM_RULE PointFragment place_point(const rules::Uniforms& uniforms, const Draw& draw,
                                       const rules::PointStyle& style, Vec3 point) {
  const ProjectedPoint p = project_point(uniforms, draw, style, point);
  return fragment_at(uniforms, draw, p, image_position(uniforms.grid, draw.transform, style, p));
}

}  // namespace RASTRUM_LANES

#endif
