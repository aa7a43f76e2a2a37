#pragma once

// Orders triangles along a Morton curve, in two steps: a parallel partition into chunks, then a sort of each
// chunk within one core's cache. Each step measures its own bounds, so an outlier costs no resolution.
// In a mesh without triangles, each vertex stands for one.

#include <span>
#include <vector>

#include "geometry/mesh.hpp"

namespace rastrum {

/// Fills `ids` with the mesh's triangle indices, and returns it cut into compact chunks of at most `limit`.
std::vector<std::span<std::uint32_t>> partition_triangles(const rules::MeshArrays& mesh,
                                                          std::span<std::uint32_t> ids, std::size_t limit);

struct OrderedTriangle {
  rules::Corners corners;
  std::uint32_t id;
  std::uint32_t code;  ///< its place on the chunk's curve
};

/// A chunk's triangles along the curve.
std::vector<OrderedTriangle> order_chunk(const rules::MeshArrays& mesh, std::span<const std::uint32_t> ids);

}  // namespace rastrum
