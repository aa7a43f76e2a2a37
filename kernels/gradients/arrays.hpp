#pragma once

// What the differentiable operations read and write. Row 0 of an image is its bottom. No value in an array
// is trusted as an index: callers edit them.

#include "raster/rules/clip_triangle.hpp"
#include "simd/gather.hpp"

namespace rastrum::gradients {

using namespace rules;

/// No triangle, edge or silhouette.
inline constexpr int32_t none = -1;

/// Rows that follow each other, one for each lane.
struct Span {
  uint32_t first;
  int count;
};

/// (u, v, z/w, id) for each pixel.
struct Rast {
  const float* values;
  Images images;

  RASTRUM_RULE Table table() const { return images.rows(values, 4); }
};

struct Attributes {
  Table values;
  IndexedMesh mesh;
  Rast rast;
  const float* rast_db;    ///< null unless there are derivatives
  const int32_t* derived;  ///< the channels whose derivatives are wanted; null for the first ones in order
  uint32_t derived_count;

  RASTRUM_RULE uint32_t derived_channel(uint32_t i) const { return derived != nullptr ? derived[i] : i; }
};

/// The gradients of attributes at pixels, and of their derivatives. Either may be left out.
struct AttributeGradients {
  Table of_out, of_out_da;
};

/// The terms of rasterize's backward pass. Either gradient may be left out.
struct PositionTerms {
  ClipSpace space;
  IndexedMesh mesh;
  Rast rast;
  Table grad_rast, grad_rast_db;
};

/// The terms of interpolate's.
struct AttributeTerms {
  Attributes in;
  AttributeGradients given;
};

/// A lane of a backward pass takes so many pixels of a row, and adds up those of one triangle by itself.
inline constexpr int32_t run_length = 8;

RASTRUM_RULE uint32_t runs_across(const Images& images) {
  return (images.width + run_length - 1) / run_length;
}

}  // namespace rastrum::gradients
