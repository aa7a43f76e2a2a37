#pragma once

// Finds the vertices that share a position, with a lock-free hash table.

#include "device/memory.hpp"
#include "geometry/position_hash.hpp"

namespace rastrum {

/// For each vertex, one vertex at the same position: the same one for all of them. Empty if no two
/// vertices share a position.
Buffer<std::uint32_t> weld_vertices(rules::Array<rules::Vec3> positions);

}  // namespace rastrum
