#pragma once

#include "simd/vector-inl.hpp"

namespace rastrum::rules {

/// What a lift needs of a view's own frame.
struct DepthView {
  const float* depths;         ///< or distances, if the camera is wide
  const float* pixel_weights;  ///< null for ones
  int32_t width, height;
  Mat3 to_camera;   ///< of directions
  bool is_pinhole;  ///< a surface then takes more pixels the farther it is from the axis
};

}  // namespace rastrum::rules
