// A lens's first step: from a direction, with x right, y down and z forward, to a plane, and back.

#ifndef RASTRUM_RASTER_RULES_MAPPING_INL_HPP
#define RASTRUM_RASTER_RULES_MAPPING_INL_HPP

#include "raster/rules/lens.hpp"
#include "simd/vector-inl.hpp"

namespace RASTRUM_LANES {

struct Point2 {
  Doubles x, y;
};

RASTRUM_RULE Point2 operator+(Point2 a, Point2 b) { return {a.x + b.x, a.y + b.y}; }
RASTRUM_RULE Point2 operator-(Point2 a, Point2 b) { return {a.x - b.x, a.y - b.y}; }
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

/// Likewise. Its length means nothing either.
struct MaybeDirection {
  Vec3d direction;
  Mask valid;
};

/// atan(x) for x >= 0 from operations that round alike everywhere, which the library's does not.
RASTRUM_RULE Doubles arctangent(Doubles x) {
  for (int halving = 0; halving < 3; ++halving) x = x / (1.0 + square_root(1.0 + x * x));
  Doubles series = splat(0.0);
  for (int n = 23; n >= 1; n -= 2) series = 1.0 / n - x * x * series;
  return 8.0 * x * series;
}

/// atan2, likewise.
RASTRUM_RULE Doubles angle_of(Doubles opposite, Doubles adjacent) {
  const Doubles zero = splat(0.0),
                acute = arctangent(magnitude(opposite) / greater(magnitude(adjacent), splat(1e-100)));
  const Doubles angle = select(less(adjacent, zero), rules::half_turn - acute, acute);
  return select(less(opposite, zero), zero - angle, angle);
}

/// Taylor's series, for up to half a turn either way.
RASTRUM_RULE Doubles sine(Doubles angle) {
  Doubles series = splat(1.0);
  for (int n = 27; n >= 3; n -= 2) series = 1.0 - angle * angle * (1.0 / (n * (n - 1))) * series;
  return angle * series;
}

/// As the sine of the angle that remains, which keeps its precision where it vanishes.
RASTRUM_RULE Doubles cosine(Doubles angle) {
  constexpr double rounding_of_quarter_turn = 6.123233995736766e-17;
  return sine((rules::quarter_turn - magnitude(angle)) + rounding_of_quarter_turn);
}

/// Not valid for a direction that has no place on the plane.
RASTRUM_RULE MaybePoint2 map_direction(const rules::Optics& o, Vec3d d) {
  const Point2 across{d.x, d.y};
  const Doubles zero = splat(0.0);
  switch (o.mapping) {
    case rules::Mapping::perspective:
      break;
    case rules::Mapping::fisheye: {
      const Doubles r = radius_of(across);
      return {across * (angle_of(r, d.z) / r), either(less(zero, d.z), less(zero, squared(across)))};
    }
    case rules::Mapping::fov: {
      const Doubles r = radius_of(across);
      return {across * (angle_of(r * o.omega_gain, d.z) / (r * o.omega)), less(zero, d.z)};
    }
    case rules::Mapping::equirectangular:
      return {{angle_of(d.x, d.z), angle_of(d.y, radius_of({d.x, d.z}))}, less(zero, dot(d, d))};
    case rules::Mapping::division: {
      const Doubles square = d.z * d.z - 4 * o.kappa * squared(across),
                    divisor = d.z + square_root(greater(square, zero));
      return {across * (2.0 / divisor), both(at_most(zero, square), less(zero, divisor))};
    }
    case rules::Mapping::unified: {
      const Doubles length = square_root(o.beta * squared(across) + d.z * d.z);
      const double widest = o.alpha > 0.5 ? (1 - o.alpha) / o.alpha : o.alpha / (1 - o.alpha);
      return {across * (1.0 / (o.alpha * length + (1 - o.alpha) * d.z)), less(zero, d.z + widest * length)};
    }
    case rules::Mapping::equisolid: {
      const Doubles length = square_root(dot(d, d));
      return {across * square_root(2.0 / (length * (length + d.z))), less(zero, length + d.z)};
    }
  }
  return {{d.x / d.z, d.y / d.z}, less(zero, d.z)};
}

/// Its inverse, which is not valid if no direction maps to `p`.
RASTRUM_RULE MaybeDirection unmap_direction(const rules::Optics& o, Point2 p) {
  const Doubles zero = splat(0.0), one = splat(1.0), widest = splat(rules::half_turn), r2 = squared(p);
  switch (o.mapping) {
    case rules::Mapping::perspective:
      break;
    case rules::Mapping::fisheye:
    case rules::Mapping::fov: {
      const bool is_fov = o.mapping == rules::Mapping::fov;
      const Doubles r = radius_of(p), limit = is_fov ? splat(rules::quarter_turn) : widest,
                    angle = lesser(r * (is_fov ? o.omega : 1), limit);
      const Point2 across = p * (sine(angle) / (r * (is_fov ? o.omega_gain : 1)));
      return {{across.x, across.y, cosine(angle)}, less(angle, limit)};
    }
    case rules::Mapping::equirectangular: {
      // An image need not begin at the seam.
      const Doubles turn = select(less(p.x, zero), splat(-2 * rules::half_turn), 2.0 * widest),
                    longitude = select(less(widest, magnitude(p.x)), p.x - turn, p.x), level = cosine(p.y);
      return {{level * sine(longitude), sine(p.y), level * cosine(longitude)},
              both(at_most(magnitude(longitude), widest),
                   at_most(magnitude(p.y), splat(rules::quarter_turn + 1e-12)))};
    }
    case rules::Mapping::division:
      return {{p.x, p.y, 1.0 + o.kappa * r2}, less(o.kappa * r2, one)};
    case rules::Mapping::unified: {
      const Doubles square = 1.0 - (2 * o.alpha - 1) * o.beta * r2;
      return {{p.x, p.y,
               (1.0 - o.alpha * o.alpha * o.beta * r2) /
                   (o.alpha * square_root(greater(square, zero)) + (1 - o.alpha))},
              less(zero, square)};
    }
    case rules::Mapping::equisolid: {
      const Point2 across = p * square_root(greater(1.0 - 0.25 * r2, zero));
      return {{across.x, across.y, 1.0 - 0.5 * r2}, less(r2, splat(4.0))};
    }
  }
  return {{p.x, p.y, one}, at_most(zero, r2)};
}

}  // namespace RASTRUM_LANES

#endif
