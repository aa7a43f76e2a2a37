#include "scene/bounds.hpp"

#include <cmath>
#include <glm/geometric.hpp>

#include "device/parallel.hpp"
#include "geometry/packed/packed_mesh.hpp"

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

void add_vertex(const glm::dmat4& matrix, rules::Vec3 position, Bounds& bounds) {
  const glm::dvec3 p(position.x, position.y, position.z);
  if (std::isfinite(p.x + p.y + p.z)) bounds.extend(glm::dvec3(matrix * glm::dvec4(p, 1)));
}

/// The box that all vertices would give, from those that are outermost along each axis.
Bounds bounds_of_packed(const packed::PackedMesh& mesh, const Bounds& box, const glm::dmat4& matrix) {
  const glm::dvec3 reach = glm::max(glm::abs(box.min), glm::abs(box.max));
  Bounds bounds;
  for (int axis = 0; axis < 3; ++axis) {
    const glm::dvec3 row(matrix[0][axis], matrix[1][axis], matrix[2][axis]);
    // For the rounding of the hierarchy's boxes, and of the sum with the translation.
    const double tolerance = 0x1p-19 * glm::dot(glm::abs(row), reach) + 0x1p-50 * std::abs(matrix[3][axis]);
    for (const glm::dvec3& along : {row, -row})
      visit_farthest(mesh, {along.x, along.y, along.z}, tolerance,
                     [&](rules::Vec3 p) { add_vertex(matrix, p, bounds); });
  }
  return bounds;
}

}  // namespace

glm::dmat4 placement_of(const Scene& scene, const Instance& instance) {
  glm::dmat4 placement = instance.transform;
  placement[3] = instance.transform * glm::dvec4(SceneViews::of(scene, instance.mesh).origin, 1);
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
    const rules::MeshArrays& mesh = SceneViews::of(scene, instance.mesh).arrays;
    if (mesh.packed != nullptr) return bounds.extend(bounds_of_packed(*mesh.packed, box, matrix));
    bounds.extend(join_parts(mesh.positions.size, grain::light_items, [&](std::size_t v, Bounds& part) {
      add_vertex(matrix, mesh.positions[v], part);
    }));
  });
}

}  // namespace rastrum
