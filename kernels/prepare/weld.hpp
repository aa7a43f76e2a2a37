#pragma once

// Finds the vertices that share a position, with a lock-free hash table.

#include "rules/vector-inl.hpp"
#include "runtime/memory.hpp"

namespace rastrum {

/// The same for positions that are equal.
std::uint64_t hash_position(rules::Vec3 position);

/// For each vertex, one vertex at the same position: the same one for all of them. Empty if no two
/// vertices share a position.
Buffer<std::uint32_t> weld_vertices(rules::Array<rules::Vec3> positions);

}  // namespace rastrum
