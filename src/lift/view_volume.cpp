#include "lift/view_volume.hpp"

#include <algorithm>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

namespace rastrum {

ViewVolume::ViewVolume(const Camera& camera) {
  if (camera.is_panoramic()) return;
  // Follow the image's border at a depth of 1. The margin below allows for its bulges between these steps.
  constexpr int steps = 32;
  const Camera at_origin = camera.with_opengl_pose(glm::dmat4(1.0));
  const glm::dvec2 size(camera.size().width, camera.size().height);
  Bounds border;
  for (int step = 0; step <= steps; ++step) {
    const double t = static_cast<double>(step) / steps;
    for (const glm::dvec2& share : {glm::dvec2(t, 0), glm::dvec2(t, 1), glm::dvec2(0, t), glm::dvec2(1, t)}) {
      const std::optional<glm::dvec3> point = at_origin.unproject(share * size, 1);
      if (!point) return;
      border.extend(*point);
    }
  }
  const glm::dvec3 margin = 0.05 * (border.max - border.min);
  for (int axis = 0; axis < 2; ++axis) {
    for (const double side : {-1.0, 1.0}) {
      const double limit = (side < 0 ? -border.min[axis] : border.max[axis]) + margin[axis];
      // The camera looks down its negative z.
      glm::dvec4 plane = camera.is_orthographic() ? glm::dvec4(0, 0, 0, -limit) : glm::dvec4(0, 0, limit, 0);
      plane[axis] = side;
      planes_.push_back(plane * camera.view_matrix());
    }
  }
}

bool ViewVolume::misses(const Bounds& box) const {
  return box.empty() || std::ranges::any_of(planes_, [&](const glm::dvec4& plane) {
           const glm::dvec3 normal(plane), least = glm::min(normal * box.min, normal * box.max);
           return least.x + least.y + least.z + plane.w > 0;
         });
}

}  // namespace rastrum
