// A point is one fragment, in the pixel that holds its projection. That is not snapped first.

#ifndef RASTRUM_RULES_POINT_INL_HPP
#define RASTRUM_RULES_POINT_INL_HPP

#include "rules/depth-inl.hpp"
#include "rules/gather.hpp"
#include "rules/lens-inl.hpp"
#include "rules/uniforms.hpp"
#include "rules/vertex-inl.hpp"

namespace RASTRUM_LANES {

struct PointFragment {
  Mask seen;
  Ints pixel, depth_bits;
};

RASTRUM_RULE PointFragment place_point(const rules::Uniforms& uniforms, const Draw& draw,
                                       const rules::Optics& optics, Vec3 point) {
  const Grid& grid = uniforms.grid;
  const Transform& t = draw.transform;
  const Vec3d exact = project_exactly(draw, point);
  const Floats depth = narrow(exact.z);
  const auto number = [](int32_t value) { return static_cast<double>(value); };
  Point2 at = t.perspective() ? Point2{exact.x / exact.z, exact.y / exact.z} : Point2{exact.x, exact.y};
  at = {at.x - number(grid.shift_x), at.y - number(grid.shift_y)};
  const auto is_within = [&](int32_t x0, int32_t y0, int32_t x1, int32_t y1) RASTRUM_INLINE {
    return both(both(at_most(splat(number(x0)), at.x), less(at.x, splat(number(x1)))),
                both(at_most(splat(number(y0)), at.y), less(at.y, splat(number(y1)))));
  };
  Mask seen = both(at_most(splat(t.near), depth), at_most(depth, splat(t.far)));
  if (grid.has_lens()) {
    // Tangential terms can fold a far direction back into the image, which no real lens does.
    seen = both(seen, is_within(grid.window[0], grid.window[1], grid.window[2], grid.window[3]));
    const MaybePoint2 image =
        to_image(optics, {at.x / optics.screen_scale, at.y / optics.screen_scale, splat(1.0)});
    seen = both(seen, image.valid);
    at = image.point;
  } else {
    at = {at.x * (1.0 / subpixels) + (grid.origin_column + 0.5),
          at.y * (1.0 / subpixels) + (grid.origin_row + 0.5)};
  }
  seen = both(seen, is_within(0, 0, grid.width, grid.height));
  at = select(seen, at, Point2{splat(0.0), splat(0.0)});
  const Ints pixel = truncate(at.y) * splat(grid.width) + truncate(at.x);
  if (grid.has_lens()) seen = but_not(seen, equal(gather(grid.center_x, pixel), splat(rules::no_ray)));
  return {seen, pixel, encode_depth(t.perspective() ? 1.0F / depth : depth, t.depth_flip)};
}

}  // namespace RASTRUM_LANES

#endif
