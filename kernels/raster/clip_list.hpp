#pragma once

// What a rasterizer is asked to draw of the caller's own clip positions.

#include <span>

#include "raster/rules/clip_space.hpp"
#include "raster/rules/uniforms.hpp"

namespace rastrum {

struct TriangleRange {
  std::uint32_t first, count;
};

/// A key's id is the triangle's index, and its depth is z/w. Keys lie view after view, each from its top row.
struct ClipList {
  rules::ProjectedMesh in;
  std::span<const TriangleRange> ranges;  ///< in host memory: one for each view, or none if each draws all
  const rules::Key* peeled = nullptr;     ///< as in RasterPass

  std::uint32_t view_count() const { return in.space.images.views; }
  TriangleRange range_of(std::size_t view) const {
    return ranges.empty() ? TriangleRange{0, in.mesh.triangle_count} : ranges[view];
  }

  /// Its grid and its peeled keys, which are all that it has.
  rules::Uniforms uniforms() const;
};

}  // namespace rastrum
