// From a direction to a pixel through a lens, and back.

#ifndef RASTRUM_RULES_LENS_INL_HPP
#define RASTRUM_RULES_LENS_INL_HPP

#include "rules/grid.hpp"
#include "rules/lens.hpp"

namespace RASTRUM_LANES {

struct Point2 {
  Doubles x, y;
};

RASTRUM_RULE Point2 operator*(Point2 p, Doubles scale) { return {p.x * scale, p.y * scale}; }
RASTRUM_RULE Point2 select(Mask mask, Point2 yes, Point2 no) {
  return {select(mask, yes.x, no.x), select(mask, yes.y, no.y)};
}
RASTRUM_RULE Doubles squared(Point2 p) { return p.x * p.x + p.y * p.y; }
RASTRUM_RULE Doubles radius_of(Point2 p) { return greater(square_root(squared(p)), splat(1e-100)); }

/// A point that means nothing where it is not `valid`.
struct MaybePoint2 {
  Point2 point;
  Mask valid;
};

/// atan(x) for x >= 0 from operations that round alike everywhere, which the library's does not.
RASTRUM_RULE Doubles arctangent(Doubles x) {
  for (int halving = 0; halving < 3; ++halving) x = x / (1.0 + square_root(1.0 + x * x));
  Doubles series = splat(0.0);
  for (int n = 23; n >= 1; n -= 2) series = 1.0 / n - x * x * series;
  return 8.0 * x * series;
}

/// tan(x) for x from 0 to a quarter turn, likewise: the quotient of two Taylor series. The cosine is taken
/// as the sine of the angle that remains, which keeps its precision where it vanishes.
RASTRUM_RULE Doubles tangent(Doubles x) {
  const auto sine = [](Doubles angle) RASTRUM_INLINE {
    Doubles series = splat(1.0);
    for (int n = 23; n >= 3; n -= 2) series = 1.0 - angle * angle * (1.0 / (n * (n - 1))) * series;
    return angle * series;
  };
  constexpr double rounding_of_quarter_turn = 6.123233995736766e-17;
  return sine(x) / sine((rules::quarter_turn - x) + rounding_of_quarter_turn);
}

/// From (x/z, y/z) to the plane in which the polynomial works.
RASTRUM_RULE Point2 map_direction(const rules::Optics& o, Point2 p) {
  switch (o.mapping) {
    case rules::Mapping::perspective:
      break;
    case rules::Mapping::fisheye:
      return p * (arctangent(radius_of(p)) / radius_of(p));
    case rules::Mapping::fov:
      return p * (arctangent(radius_of(p) * o.omega_gain) / (radius_of(p) * o.omega));
  }
  return p;
}

/// Its inverse, which is not valid if no direction in front of the camera maps to `p`.
RASTRUM_RULE MaybePoint2 unmap_direction(const rules::Optics& o, const MaybePoint2& p) {
  double angle_gain = 1, slope_gain = 1;
  switch (o.mapping) {
    case rules::Mapping::perspective:
      return p;
    case rules::Mapping::fisheye:
      break;
    case rules::Mapping::fov:
      angle_gain = o.omega;
      slope_gain = o.omega_gain;
      break;
  }
  const Doubles r = radius_of(p.point), angle = r * angle_gain, limit = splat(rules::quarter_turn);
  return {p.point * (tangent(lesser(angle, limit)) / (r * slope_gain)), both(p.valid, less(angle, limit))};
}

RASTRUM_RULE Doubles radial_divisor(const rules::Optics& o, Doubles r2) {
  return 1.0 + r2 * (o.divisor[0] + r2 * (o.divisor[1] + r2 * o.divisor[2]));
}

RASTRUM_RULE Doubles radial_scale(const rules::Optics& o, Doubles r2) {
  const Doubles numerator =
      1.0 + r2 * (o.radial[0] + r2 * (o.radial[1] + r2 * (o.radial[2] + r2 * o.radial[3])));
  return o.is_rational ? numerator / radial_divisor(o, r2) : numerator;
}

/// The Brown-Conrady model, with OpenCV's rational and thin-prism terms.
RASTRUM_RULE Point2 distort(const rules::Optics& o, Point2 p) {
  const Doubles r2 = squared(p), s = radial_scale(o, r2);
  const double p1 = o.tangential[0], p2 = o.tangential[1];
  return {s * p.x + 2 * p1 * p.x * p.y + p2 * (r2 + 2.0 * p.x * p.x) + r2 * (o.prism[0] + r2 * o.prism[1]),
          s * p.y + 2 * p2 * p.x * p.y + p1 * (r2 + 2.0 * p.y * p.y) + r2 * (o.prism[2] + r2 * o.prism[3])};
}

/// Newton's step for distort(p) = target, where `miss` is distort(p) - target. Not valid where the lens
/// folds.
RASTRUM_RULE MaybePoint2 newton_step(const rules::Optics& o, Point2 p, Point2 miss) {
  const Doubles r2 = squared(p), s = radial_scale(o, r2);
  Doubles slope = o.radial[0] + r2 * (2 * o.radial[1] + r2 * (3 * o.radial[2] + r2 * (4 * o.radial[3])));
  if (o.is_rational)
    slope = (slope - s * (o.divisor[0] + r2 * (2 * o.divisor[1] + r2 * (3 * o.divisor[2])))) /
            radial_divisor(o, r2);
  const double p1 = o.tangential[0], p2 = o.tangential[1];
  const Doubles x_by_r2 = slope * p.x + (p2 + o.prism[0]) + r2 * (2 * o.prism[1]);
  const Doubles y_by_r2 = slope * p.y + (p1 + o.prism[2]) + r2 * (2 * o.prism[3]);
  const Doubles xx = s + 2.0 * (p.x * x_by_r2 + p1 * p.y + 2 * p2 * p.x),
                xy = 2.0 * (p.y * x_by_r2 + p1 * p.x);
  const Doubles yy = s + 2.0 * (p.y * y_by_r2 + p2 * p.x + 2 * p1 * p.y),
                yx = 2.0 * (p.x * y_by_r2 + p2 * p.y);
  const Doubles determinant = xx * yy - xy * yx;
  return {Point2{xy * miss.y - yy * miss.x, yx * miss.x - xx * miss.y} * (1.0 / determinant),
          less(splat(0.0), determinant)};
}

/// A damped Newton search. A step is halved until it stays within reach and comes closer, so the far side of
/// a fold is never taken.
RASTRUM_RULE MaybePoint2 undistort(const rules::Optics& o, Point2 target) {
  const auto miss_at = [&](Point2 p) RASTRUM_INLINE {
    const Point2 distorted = distort(o, p);
    return Point2{distorted.x - target.x, distorted.y - target.y};
  };
  // The search starts well inside the fold.
  const Doubles inside = splat(0.8 * o.reach), tolerance = 1e-22 * (1.0 + squared(target));
  const Mask beyond = less(inside, squared(target));
  Point2 p = any(beyond) ? select(beyond, target * square_root(inside / squared(target)), target) : target,
         miss = miss_at(p);
  Mask searching = less(tolerance, squared(miss));
  for (int iteration = 0; iteration < 40 && any(searching); ++iteration) {
    MaybePoint2 step = newton_step(o, p, miss);
    searching = both(searching, step.valid);
    Mask halving = searching;
    for (int tries = 0; tries < 10 && any(halving); ++tries, step.point = step.point * splat(0.5)) {
      const Point2 next{p.x + step.point.x, p.y + step.point.y}, next_miss = miss_at(next);
      const Mask closer =
          both(halving, both(less(squared(next), splat(o.reach)), less(squared(next_miss), squared(miss))));
      p = select(closer, next, p);
      miss = select(closer, next_miss, miss);
      halving = but_not(halving, closer);
    }
    searching = both(but_not(searching, halving), less(tolerance, squared(miss)));
  }
  return {p, at_most(squared(miss), tolerance)};
}

/// From (x/z, y/z) to image coordinates. Not valid beyond the lens's reach.
RASTRUM_RULE MaybePoint2 to_image(const rules::Optics& o, Point2 direction) {
  const Point2 mapped = map_direction(o, direction), distorted = distort(o, mapped);
  return {{o.fx * distorted.x + o.skew * distorted.y + o.cx, o.fy * distorted.y + o.cy},
          less(squared(mapped), splat(o.reach))};
}

/// The (x/z, y/z) that to_image() takes to `position`. Not valid if no direction in front of the camera is.
RASTRUM_RULE MaybePoint2 from_image(const rules::Optics& o, Point2 position) {
  const Doubles y = (position.y - o.cy) / o.fy;
  return unmap_direction(o, undistort(o, {(position.x - o.cx - o.skew * y) / o.fx, y}));
}

/// A pixel's centre on the undistorted screen, in subpixels. x is no_ray where it is not `valid`.
struct LensCenter {
  Ints x, y;
  Mask valid;
};

/// Half of the guard band is left to the triangles around a sample.
RASTRUM_RULE LensCenter undistort_center(const rules::Optics& o, Ints column, Ints row) {
  const MaybePoint2 direction = from_image(o, {widen(column) + 0.5, widen(row) + 0.5});
  Point2 p = direction.point * splat(o.screen_scale);
  const Mask valid =
      both(direction.valid, less(greater(magnitude(p.x), magnitude(p.y)), splat(rules::guard_band / 2.0)));
  p = select(valid, p, Point2{splat(0.0), splat(0.0)});
  return {select(valid, round_to_int(p.x), splat(int32_t{rules::no_ray})), round_to_int(p.y), valid};
}

}  // namespace RASTRUM_LANES

#endif
