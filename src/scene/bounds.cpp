#include "scene/bounds.hpp"

#include <cmath>

#include "device/parallel.hpp"

namespace rastrum {
namespace {

bool keeps_axes(const glm::dmat4& m) {
  for (int row = 0; row < 3; ++row) {
    if (static_cast<int>(m[0][row] != 0) + static_cast<int>(m[1][row] != 0) +
            static_cast<int>(m[2][row] != 0) >
        1)
      return false;
  }
  return true;
}

template <class Part>
Bounds join_parts(std::size_t count, std::size_t run_length, const Part& add) {
  std::vector<Bounds> parts(divide_up(count, run_length));
  parallel_runs(count, run_length, [&](std::size_t begin, std::size_t end) {
    Bounds part;
    for (std::size_t i = begin; i < end; ++i) add(i, part);
    parts[begin / run_length] = part;
  });
  Bounds whole;
  for (const Bounds& part : parts) whole.extend(part);
  return whole;
}

}  // namespace

glm::dmat4 placement_of(const Scene& scene, const Instance& instance) {
  glm::dmat4 placement = instance.transform;
  placement[3] = instance.transform * glm::dvec4(scene.mesh(instance.mesh).origin, 1);
  return placement;
}

Bounds bounds_in(const Scene& scene, const glm::dmat4& frame, bool tight, std::span<const Bounds> boxes) {
  return join_parts(scene.instances().size(), grain::instances, [&](std::size_t i, Bounds& bounds) {
    const Instance& instance = scene.instances()[i];
    const Bounds& box = boxes.empty() ? scene.mesh_bounds(instance.mesh) : boxes[instance.mesh];
    if (box.empty()) return;
    const glm::dmat4 matrix = frame * placement_of(scene, instance);
    if (!tight || keeps_axes(matrix)) {
      for (int corner = 0; corner < 8; ++corner)
        bounds.extend(glm::dvec3(matrix * glm::dvec4(box.corner(corner), 1)));
      return;
    }
    const auto& positions = scene.mesh(instance.mesh).positions;
    bounds.extend(join_parts(positions.size(), grain::light_items, [&](std::size_t v, Bounds& part) {
      const glm::dvec3 p = positions[v];
      if (std::isfinite(p.x + p.y + p.z)) part.extend(glm::dvec3(matrix * glm::dvec4(p, 1)));
    }));
  });
}

}  // namespace rastrum
