#pragma once

// From a direction to a pixel, through a lens. rastrum::Lens gives the formula.

#include "rules/scalar.hpp"

namespace rastrum::rules {

struct Point2 {
  double x, y;
};

inline constexpr double quarter_turn = 1.5707963267948966;

/// How a direction is laid on the plane, before the polynomial distorts it.
enum class Mapping : int32_t { perspective, fisheye, fov };

struct Optics {
  Mapping mapping;
  double radial[4], divisor[3], tangential[2], prism[4];
  double omega, omega_gain;  ///< the gain is 2 tan(omega / 2)
  double reach;              ///< the squared radius at which the polynomial folds back
  double fx, fy, cx, cy, skew;
  double screen_scale;  ///< subpixels of the undistorted screen to one unit of x/z
};

/// atan(x) for x >= 0 from operations that round alike everywhere, which the library's does not.
RASTRUM_RULE double arctangent(double x) {
  for (int halving = 0; halving < 3; ++halving) x = x / (1 + sqrt(1 + x * x));
  double series = 0;
  for (int n = 23; n >= 1; n -= 2) series = 1.0 / n - x * x * series;
  return 8 * x * series;
}

/// tan(x) for x from 0 to a quarter turn, likewise: the quotient of two Taylor series. The cosine is taken
/// as the sine of the angle that remains, which keeps its precision where it vanishes.
RASTRUM_RULE double tangent(double x) {
  const auto sine = [](double angle) {
    double series = 1;
    for (int n = 23; n >= 3; n -= 2) series = 1 - angle * angle * (1.0 / (n * (n - 1))) * series;
    return angle * series;
  };
  constexpr double rounding_of_quarter_turn = 6.123233995736766e-17;
  return sine(x) / sine((quarter_turn - x) + rounding_of_quarter_turn);
}

RASTRUM_RULE double radius_of(Point2 p) { return greater(sqrt(p.x * p.x + p.y * p.y), 1e-100); }

RASTRUM_RULE Point2 operator*(Point2 p, double scale) { return {p.x * scale, p.y * scale}; }

/// From (x/z, y/z) to the plane in which the polynomial works.
RASTRUM_RULE Point2 map_direction(const Optics& o, Point2 p) {
  switch (o.mapping) {
    case Mapping::perspective:
      break;
    case Mapping::fisheye:
      return p * (arctangent(radius_of(p)) / radius_of(p));
    case Mapping::fov:
      return p * (arctangent(radius_of(p) * o.omega_gain) / (radius_of(p) * o.omega));
  }
  return p;
}

/// Its inverse, in place. Returns false if no direction in front of the camera maps to `p`.
RASTRUM_RULE bool unmap_direction(const Optics& o, Point2& p) {
  const double r = radius_of(p);
  const auto from_angle = [&](double angle, double gain) {
    p = p * (tangent(lesser(angle, quarter_turn)) / (r * gain));
    return angle < quarter_turn;
  };
  switch (o.mapping) {
    case Mapping::perspective:
      break;
    case Mapping::fisheye:
      return from_angle(r, 1);
    case Mapping::fov:
      return from_angle(r * o.omega, o.omega_gain);
  }
  return true;
}

RASTRUM_RULE double radial_numerator(const Optics& o, double r2) {
  return 1 + r2 * (o.radial[0] + r2 * (o.radial[1] + r2 * (o.radial[2] + r2 * o.radial[3])));
}

RASTRUM_RULE double radial_divisor(const Optics& o, double r2) {
  return 1 + r2 * (o.divisor[0] + r2 * (o.divisor[1] + r2 * o.divisor[2]));
}

/// The Brown-Conrady model, with OpenCV's rational and thin-prism terms.
RASTRUM_RULE Point2 distort(const Optics& o, Point2 p) {
  const double r2 = p.x * p.x + p.y * p.y;
  const double s = radial_numerator(o, r2) / radial_divisor(o, r2);
  const double p1 = o.tangential[0], p2 = o.tangential[1];
  return {s * p.x + 2 * p1 * p.x * p.y + p2 * (r2 + 2 * p.x * p.x) + r2 * (o.prism[0] + r2 * o.prism[1]),
          s * p.y + 2 * p2 * p.x * p.y + p1 * (r2 + 2 * p.y * p.y) + r2 * (o.prism[2] + r2 * o.prism[3])};
}

/// From (x/z, y/z) to image coordinates. Returns false beyond the lens's reach.
RASTRUM_RULE bool to_image(const Optics& o, Point2 direction, Point2& position) {
  const Point2 mapped = map_direction(o, direction);
  if (!(mapped.x * mapped.x + mapped.y * mapped.y < o.reach)) return false;
  const Point2 distorted = distort(o, mapped);
  position = {o.fx * distorted.x + o.skew * distorted.y + o.cx, o.fy * distorted.y + o.cy};
  return true;
}

}  // namespace rastrum::rules
