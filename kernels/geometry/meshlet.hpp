#pragma once

// The layout of a meshlet, for the host and the device.

#include "geometry/aabb-inl.hpp"

namespace rastrum {

/// A few neighbouring triangles with their own copy of their vertices. For n vertices and m triangles:
///   positions[3 * first_vertex ...]  holds n x, then n y, then n z;
///   corners[3 * first_triangle ...]  holds m first corners, then m second, then m third;
///   ids[first_triangle ...]          holds the triangles' indices in their mesh.
struct alignas(16) Meshlet {
  std::uint64_t first_vertex;
  std::uint32_t first_triangle;
  std::uint16_t vertex_count;
  std::uint16_t triangle_count;
};

/// The three arrays, each from one meshlet's start.
struct MeshletData {
  const float* positions;
  const std::uint8_t* corners;
  const std::uint32_t* ids;
  std::uint32_t vertex_count;
  std::uint32_t triangle_count;

  RASTRUM_RULE rules::Vec3 vertex(std::uint32_t index) const {
    return {positions[index], positions[vertex_count + index], positions[2 * vertex_count + index]};
  }

  /// The vertex at corner 0, 1 or 2 of a triangle.
  RASTRUM_RULE std::uint32_t corner(std::uint32_t triangle, std::uint32_t which) const {
    return (corners + triangle)[std::size_t{which} * triangle_count];
  }
};

}  // namespace rastrum
