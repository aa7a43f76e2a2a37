#pragma once

// The render targets of a pass.

#include "rules/color.hpp"

namespace rastrum::rules {

/// Pixels of all views of a batch, view after view. A null layer is not written.
struct Targets {
  Rgba* color;
  float* depth;
  int32_t* ids;
  int32_t* instances;
  Vec3* normals;
  Vec3* barycentrics;
  uint8_t* mask;
  /// If set, this pass is colour sample `sample` of `sample_count`, and `color` gets the mean so far.
  ColorSum* sums;
  uint32_t sample, sample_count;

  RASTRUM_RULE bool any_color() const { return color != nullptr || sums != nullptr; }
  RASTRUM_RULE bool need_surface() const {
    return any_color() || normals != nullptr || barycentrics != nullptr;
  }
};

}  // namespace rastrum::rules
