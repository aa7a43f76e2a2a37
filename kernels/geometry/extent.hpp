#pragma once

// Axis-aligned bounding boxes by their two corners, as they are built.

#include <limits>

#include "geometry/aabb-inl.hpp"

namespace rastrum {

/// The box around the finite ones of some points.
struct Extent {
  static constexpr float none = std::numeric_limits<float>::infinity();
  rules::Vec3 min{none, none, none};
  rules::Vec3 max{-none, -none, -none};

  RASTRUM_RULE bool empty() const { return min.x > max.x; }

  RASTRUM_RULE void add(rules::Vec3 p) {
    if (is_finite(p)) add(Extent{p, p});
  }

  RASTRUM_RULE void add(const Extent& other) {
    using rules::greater, rules::lesser;
    min = {lesser(min.x, other.min.x), lesser(min.y, other.min.y), lesser(min.z, other.min.z)};
    max = {greater(max.x, other.max.x), greater(max.y, other.max.y), greater(max.z, other.max.z)};
  }

  /// Its rounding is within the error bounds of a Transform. An empty one has a negative radius.
  RASTRUM_RULE rules::Aabb aabb() const {
    if (empty()) return {{0, 0, 0}, {-1, -1, -1}};
    const rules::Vec3 center = min * 0.5F + max * 0.5F, radius = max * 0.5F - min * 0.5F;
    return {{center.x, center.y, center.z}, {radius.x, radius.y, radius.z}};
  }
};

RASTRUM_RULE Extent extent_of(const rules::Aabb& box) {
  if (box.radius[0] < 0) return {};
  const rules::Vec3 center{box.center[0], box.center[1], box.center[2]},
      radius{box.radius[0], box.radius[1], box.radius[2]};
  return {center - radius, center + radius};
}

Extent extent_of_points(rules::Array<rules::Vec3> points);

}  // namespace rastrum
