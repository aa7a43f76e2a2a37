#pragma once

// The numbers of a calibrated lens. rastrum::Lens gives the formula.

#include "rules/scalar.hpp"

namespace rastrum::rules {

inline constexpr double quarter_turn = 1.5707963267948966;

/// How a direction is laid on the plane, before the polynomial distorts it.
enum class Mapping : int32_t { perspective, fisheye, fov };

struct Optics {
  Mapping mapping;
  bool is_rational;  ///< the divisor is not 1
  double radial[4], divisor[3], tangential[2], prism[4];
  double omega, omega_gain;  ///< the gain is 2 tan(omega / 2)
  double reach;              ///< the squared radius at which the polynomial folds back
  double fx, fy, cx, cy, skew;
  double screen_scale;  ///< subpixels of the undistorted screen to one unit of x/z
};

}  // namespace rastrum::rules
