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

/// Fills the positions of `mesh`, whose origin is set, with point(0) to point(count - 1), in parallel.
template <class Point>
void narrow_positions(Mesh& mesh, std::size_t count, const Point& point) {
  resize_large(mesh.positions, count);
  parallel_runs(count, grain::light_items, [&, origin = mesh.origin](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) mesh.positions[i] = point(i) - origin;
  });
}

template <class Point>
void store_positions(Mesh& mesh, std::size_t count, const Point& point) {
  mesh.origin = choose_origin(count, point);
  narrow_positions(mesh, count, point);
}

}  // namespace rastrum
