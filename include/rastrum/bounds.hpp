#pragma once

#include <glm/common.hpp>
#include <glm/vec3.hpp>
#include <limits>

namespace rastrum {

/// An axis-aligned box. The default one is empty.
struct Bounds {
  glm::dvec3 min{std::numeric_limits<double>::infinity()};
  glm::dvec3 max{-std::numeric_limits<double>::infinity()};

  bool empty() const noexcept { return !(min.x <= max.x && min.y <= max.y && min.z <= max.z); }
  glm::dvec3 center() const noexcept { return 0.5 * (min + max); }

  /// Corner 0 to 7: bits 0, 1 and 2 choose the upper x, y and z.
  glm::dvec3 corner(int index) const noexcept {
    return {(index & 1) != 0 ? max.x : min.x, (index & 2) != 0 ? max.y : min.y,
            (index & 4) != 0 ? max.z : min.z};
  }

  void extend(const glm::dvec3& point) noexcept {
    min = glm::min(min, point);
    max = glm::max(max, point);
  }

  void extend(const Bounds& other) noexcept {
    min = glm::min(min, other.min);
    max = glm::max(max, other.max);
  }
};

}  // namespace rastrum
