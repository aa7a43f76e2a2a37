#pragma once

// Normals for a mesh that has none. Vertices at one position count as one, so seams and STL files are smooth.
// An edge stays sharp from 40 degrees if its sides are flat, and from 80 degrees in any case.

#include <span>
#include <vector>

#include "rules/mesh.hpp"
#include "runtime/memory.hpp"

namespace rastrum {

/// The two arrays of rules::MeshArrays.
struct SmoothNormals {
  Buffer<std::uint32_t> vertices;
  std::vector<std::uint32_t> creases;
};

/// One triangle, as one of its vertices sees it.
struct Wedge {
  rules::Vec3 normal;
  float weight;  ///< grows with the corner's angle; 0 if the triangle has no area
};

/// The wedge at corner 0, 1 or 2.
Wedge wedge_at(const rules::MeshArrays& mesh, std::uint32_t triangle, std::uint32_t corner);

/// A vertex's word, from all its wedges in any order. A creased vertex's list is appended to `creases`.
std::uint32_t join_wedges(std::span<Wedge> wedges, std::vector<std::uint32_t>& creases);

SmoothNormals compute_smooth_normals(const rules::MeshArrays& mesh);

}  // namespace rastrum
