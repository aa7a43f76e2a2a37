#pragma once

// The numbers of a calibrated lens. rastrum::Lens gives the formula.

#include "simd/scalar.hpp"

namespace rastrum::rules {

inline constexpr double quarter_turn = 1.5707963267948966;
inline constexpr double half_turn = 2 * quarter_turn;

/// The rows of a column whose rays are found one from the other.
inline constexpr int32_t lens_strip = 16;

/// How a direction is laid on the plane, before the polynomial distorts it.
enum class Mapping : int32_t { perspective, fisheye, fov, equirectangular, division, unified, equisolid };

/// The Brown-Conrady model, with OpenCV's rational and thin-prism terms.
struct Polynomial {
  bool is_rational;     ///< the divisor is not 1
  bool has_high_terms;  ///< one of the last three radial terms is not 0
  bool has_prism;
  double radial[6], divisor[3], tangential[2], prism[4];
  double reach;  ///< the squared radius at which it folds back
};

struct Optics {
  Mapping mapping;
  double omega, omega_gain;  ///< the gain is 2 tan(omega / 2)
  double kappa, alpha, beta;
  int32_t stage_count;
  Polynomial stages[2];  ///< one after the other
  double fx, fy, cx, cy, skew;
  double screen_scale;  ///< subpixels of the undistorted screen to one unit of x/z
  bool wide;            ///< it is drawn on the faces of a cube
  /// Pixels in squares of 2^block_bits keep to one face if they can, so that a tile seldom needs several.
  int32_t block_bits;
};

}  // namespace rastrum::rules
