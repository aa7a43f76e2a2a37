#pragma once

// How the points of a batch are drawn.

#include "raster/rules/lens.hpp"

namespace rastrum::rules {

struct PointStyle {
  Optics optics;
  int32_t
      window[4];  ///< as Grid::window, but around all centres from which a disc of `size` reaches the image
  float size;     ///< the least diameter, in pixels
  float radius;   ///< in the scene's units
  bool wraps;     ///< the image is a whole panorama

  RASTRUM_RULE bool has_discs() const { return size > 1 || radius > 0; }
};

}  // namespace rastrum::rules
