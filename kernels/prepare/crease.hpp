#pragma once

// Whether a vertex is smooth or on a crease. Between flat sides an edge is sharp from 40 degrees, and between
// curved ones from 80, but only where the surface looks modelled. A scan bends tightly here and there, and
// single sharp vertices along such a bend would show as a saw-tooth.

#include <span>
#include <vector>

#include "rules/mesh.hpp"

namespace rastrum {

/// One triangle, as one of its vertices sees it.
struct Wedge {
  rules::Vec3 normal;
  float weight;  ///< grows with the corner's angle; 0 if the triangle has no area
};

/// The wedge at corner 0, 1 or 2.
Wedge wedge_at(const rules::MeshArrays& mesh, std::uint32_t triangle, std::uint32_t corner);

/// A vertex's word, from all its wedges in any order. A creased vertex's list is appended to `creases`.
std::uint32_t join_wedges(std::span<Wedge> wedges, std::vector<std::uint32_t>& creases);

}  // namespace rastrum
