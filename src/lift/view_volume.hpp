#pragma once

#include <vector>

#include "rastrum/camera.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// Four planes around all that a camera has in its image, through any lens. A camera that sees too far to its
/// sides for that has none.
class ViewVolume {
 public:
  explicit ViewVolume(const Camera& camera);

  /// Whether a box in the world is empty, or certainly outside.
  bool misses(const Bounds& box) const;

 private:
  std::vector<glm::dvec4> planes_;  ///< positive outside
};

}  // namespace rastrum
