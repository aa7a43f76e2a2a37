#pragma once

// Reading one MPI rank's share of a mesh.

#include "io/models/faces.hpp"
#include "io/models/reading.hpp"

namespace rastrum::io {

/// Renumbers the vertices that a share's triangles use from 0, keeping their order, and returns their old
/// numbers. Its share of all vertices is kept too, so that every vertex counts towards some share's bounds.
std::vector<std::uint32_t> keep_used_vertices(const Share& share, std::size_t vertex_count,
                                              std::span<glm::uvec3> triangles, std::span<Faces> runs = {});

}  // namespace rastrum::io
