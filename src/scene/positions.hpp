#pragma once

// Narrowing coordinates to floats about an origin near the mesh.

#include <functional>

#include "device/memory.hpp"
#include "device/parallel.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// Zero, unless the points lie far from it for their size. It goes by the median of a sample, so a stray
/// vertex costs the others nothing, and is a round number, so coordinates that were floats stay exact.
glm::dvec3 choose_origin(std::size_t count, const std::function<glm::dvec3(std::size_t)>& point);

/// Fills `positions` with point(0), point(1) and so on, less the origin, in parallel.
template <class Point>
void narrow_positions(const glm::dvec3& origin, const Point& point, std::span<glm::vec3> positions) {
  parallel_runs(positions.size(), grain::light_items,
                [&point, origin, positions](std::size_t begin, std::size_t end) {
                  for (std::size_t i = begin; i < end; ++i) positions[i] = point(i) - origin;
                });
}

template <class Point>
void store_positions(Mesh& mesh, std::size_t count, const Point& point) {
  mesh.origin = choose_origin(count, point);
  resize_large(mesh.positions, count);
  narrow_positions(mesh.origin, point, mesh.positions);
}

}  // namespace rastrum
