#pragma once

// The render targets of a pass.

#include "geometry/color-inl.hpp"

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
  float* distance;
  Vec2* uv;
  int32_t* labels;
  /// If set, this pass is colour sample `sample` of `sample_count`, and `color` gets the mean so far.
  ColorSum* sums;
  int32_t sample, sample_count;
  /// For compositing, and only where something is seen: the light that it adds, and the share that it passes.
  Vec3* light;
  Vec3* through;
};

}  // namespace rastrum::rules
