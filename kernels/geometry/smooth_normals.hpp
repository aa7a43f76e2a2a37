#pragma once

// Normals for a mesh that has none. Vertices at one position count as one, so seams and STL files are smooth.
// crease_rule.hpp says which edges stay sharp.

#include <vector>

#include "device/memory.hpp"
#include "geometry/mesh.hpp"

namespace rastrum {

/// The two arrays of rules::MeshArrays.
struct SmoothNormals {
  Buffer<std::uint32_t> vertices;
  std::vector<std::uint32_t> creases;
};

SmoothNormals compute_smooth_normals(const rules::MeshArrays& mesh);

}  // namespace rastrum
