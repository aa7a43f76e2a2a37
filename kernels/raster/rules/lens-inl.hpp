// From a direction to a pixel through a lens, and back.

#ifndef RASTRUM_RASTER_RULES_LENS_INL_HPP
#define RASTRUM_RASTER_RULES_LENS_INL_HPP

#include "raster/rules/cube-inl.hpp"
#include "raster/rules/grid.hpp"
#include "raster/rules/mapping-inl.hpp"

namespace RASTRUM_LANES {

RASTRUM_RULE Doubles radial_divisor(const rules::Polynomial& o, Doubles r2) {
  return 1.0 + r2 * (o.divisor[0] + r2 * (o.divisor[1] + r2 * o.divisor[2]));
}

/// Horner's rule for `term(0)` to `term(5)`. Each step waits for the last, so the zeros of most lenses are
/// skipped.
template <class Term>
RASTRUM_RULE Doubles radial_series(const rules::Polynomial& o, Doubles r2, const Term& term) {
  const Doubles tail =
      o.has_high_terms ? term(2) + r2 * (term(3) + r2 * (term(4) + r2 * term(5))) : splat(term(2));
  return term(0) + r2 * (term(1) + r2 * tail);
}

RASTRUM_RULE Doubles radial_scale(const rules::Polynomial& o, Doubles r2) {
  const Doubles numerator = 1.0 + r2 * radial_series(o, r2, [&](int i) { return o.radial[i]; });
  return o.is_rational ? numerator / radial_divisor(o, r2) : numerator;
}

RASTRUM_RULE Point2 distort(const rules::Polynomial& o, Point2 p) {
  const Doubles r2 = squared(p), s = radial_scale(o, r2);
  const double p1 = o.tangential[0], p2 = o.tangential[1];
  const Point2 q{s * p.x + 2 * p1 * p.x * p.y + p2 * (r2 + 2.0 * p.x * p.x),
                 s * p.y + 2 * p2 * p.x * p.y + p1 * (r2 + 2.0 * p.y * p.y)};
  if (!o.has_prism) return q;
  return {q.x + r2 * (o.prism[0] + r2 * o.prism[1]), q.y + r2 * (o.prism[2] + r2 * o.prism[3])};
}

/// Newton's step for distort(p) = target, where `miss` is distort(p) - target. Not valid where the lens
/// folds.
RASTRUM_RULE MaybePoint2 newton_step(const rules::Polynomial& o, Point2 p, Point2 miss) {
  const Doubles r2 = squared(p), s = radial_scale(o, r2);
  Doubles slope = radial_series(o, r2, [&](int i) { return (i + 1) * o.radial[i]; });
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

/// What the searches of the pixels above found. A lens is smooth, so a search that starts from there mostly
/// takes one step and not three. Every processor starts a new one each `lens_strip` rows.
class LensTrail {
 public:
  RASTRUM_RULE LensTrail()
      : shift_{splat(0.0), splat(0.0)}, next_shift_(shift_), known_(less(splat(0), splat(0))) {}

  RASTRUM_RULE MaybePoint2 guess(Point2 target) const { return {target + next_shift_, known_}; }

  RASTRUM_RULE void add(Point2 target, const MaybePoint2& found) {
    const Point2 shift = found.point - target;
    next_shift_ = select(known_, shift + (shift - shift_), shift);
    shift_ = shift;
    known_ = found.valid;
  }

 private:
  Point2 shift_, next_shift_;
  Mask known_;
};

/// Well inside the fold.
RASTRUM_RULE Point2 start_of_search(const rules::Polynomial& o, Point2 target, const MaybePoint2& guess) {
  const Doubles inside = splat(0.8 * o.reach);
  const Mask usable = both(guess.valid, less(squared(guess.point), inside));
  if (!any(negated(usable))) return guess.point;
  const Mask beyond = less(inside, squared(target));
  if (any(beyond)) target = select(beyond, target * square_root(inside / squared(target)), target);
  return select(usable, guess.point, target);
}

/// A damped Newton search from `p`. A step is halved until it stays within reach and comes closer, so the far
/// side of a fold is never taken.
RASTRUM_RULE MaybePoint2 undistort(const rules::Polynomial& o, Point2 target, Point2 p) {
  const auto miss_at = [&](Point2 at) RASTRUM_INLINE { return distort(o, at) - target; };
  const Doubles tolerance = 1e-22 * (1.0 + squared(target));
  Point2 miss = miss_at(p);
  Mask searching = less(tolerance, squared(miss));
  for (int iteration = 0; iteration < 40 && any(searching); ++iteration) {
    MaybePoint2 step = newton_step(o, p, miss);
    searching = both(searching, step.valid);
    Mask halving = searching;
    for (int tries = 0; tries < 10 && any(halving); ++tries, step.point = step.point * splat(0.5)) {
      const Point2 next = p + step.point, next_miss = miss_at(next);
      const Mask closer =
          both(halving, both(less(squared(next), splat(o.reach)), less(squared(next_miss), squared(miss))));
      if (!any(either(negated(closer), less(tolerance, squared(next_miss))))) return {next, closer};
      p = select(closer, next, p);
      miss = select(closer, next_miss, miss);
      halving = but_not(halving, closer);
    }
    searching = both(but_not(searching, halving), less(tolerance, squared(miss)));
  }
  return {p, at_most(squared(miss), tolerance)};
}

/// From a direction to image coordinates. Not valid beyond the lens's reach.
RASTRUM_RULE MaybePoint2 to_image(const rules::Optics& o, Vec3d direction) {
  MaybePoint2 p = map_direction(o, direction);
  RASTRUM_ROLLED
  for (int stage = 0; stage < o.stage_count; ++stage)
    p = {distort(o.stages[stage], p.point),
         both(p.valid, less(squared(p.point), splat(o.stages[stage].reach)))};
  return {{o.fx * p.point.x + o.skew * p.point.y + o.cx, o.fy * p.point.y + o.cy}, p.valid};
}

/// The direction that to_image() takes to `position`. Not valid if there is none.
RASTRUM_RULE MaybeDirection from_image(const rules::Optics& o, Point2 position, LensTrail& trail) {
  const Doubles y = (position.y - o.cy) / o.fy;
  MaybePoint2 p{{(position.x - o.cx - o.skew * y) / o.fx, y}, at_most(y, y)};
  RASTRUM_ROLLED
  for (int stage = o.stage_count - 1; stage >= 0; --stage) {
    // A second stage has no radial terms, and needs no help.
    const MaybePoint2 guess = (stage == 0 ? trail : LensTrail()).guess(p.point),
                      before = undistort(o.stages[stage], p.point,
                                         start_of_search(o.stages[stage], p.point, guess));
    if (stage == 0) trail.add(p.point, before);
    p = {before.point, both(p.valid, before.valid)};
  }
  const MaybeDirection ray = unmap_direction(o, p.point);
  return {ray.direction, both(p.valid, ray.valid)};
}

RASTRUM_RULE MaybeDirection from_image(const rules::Optics& o, Point2 position) {
  LensTrail none;
  return from_image(o, position, none);
}

/// A pixel's centre on the undistorted screen, in subpixels. x is no_ray where it is not `valid`.
struct LensCenter {
  Ints x, y, cube_face;
  Mask valid;
};

/// For a wide camera: the face at the middle of a pixel's block.
RASTRUM_RULE Ints preferred_cube_face(const rules::Optics& o, Ints column, Ints row) {
  const auto middle = [&](Ints at) RASTRUM_INLINE {
    return widen(shift_left(shift_right(at, o.block_bits), o.block_bits)) + (1 << o.block_bits) / 2.0;
  };
  const MaybeDirection ray = from_image(o, {middle(column), middle(row)});
  return select(ray.valid, cube_face_of(ray.direction), splat(0));
}

/// `face` is the preferred one, or 0. Half of the guard band is left to the triangles around a sample.
RASTRUM_RULE LensCenter undistort_center(const rules::Optics& o, Ints column, Ints row, Ints cube_face,
                                         LensTrail& trail) {
  MaybeDirection ray = from_image(o, {widen(column) + 0.5, widen(row) + 0.5}, trail);
  if (o.wide) {
    const Vec3d d = to_cube_face(cube_face, ray.direction);
    cube_face = select(less(greater(magnitude(d.x), magnitude(d.y)), rules::cube_face_slope * d.z), cube_face,
                       cube_face_of(ray.direction));
    ray.direction = to_cube_face(cube_face, ray.direction);
  }
  Point2 p = Point2{ray.direction.x, ray.direction.y} * (o.screen_scale / ray.direction.z);
  const Mask valid = both(both(ray.valid, less(splat(0.0), ray.direction.z)),
                          less(greater(magnitude(p.x), magnitude(p.y)), splat(rules::guard_band / 2.0)));
  p = select(valid, p, Point2{splat(0.0), splat(0.0)});
  return {select(valid, round_to_int(p.x), splat(int32_t{rules::no_ray})), round_to_int(p.y),
          select(valid, cube_face, splat(0)), valid};
}

}  // namespace RASTRUM_LANES

#endif
