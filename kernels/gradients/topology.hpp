#pragma once

// Which triangles share an edge. Half-edge 3 t + k is the side of triangle t opposite its corner k. Its twin
// is the one other half-edge between the same two vertices; where there are none or several, it is open.

#include "gradients/arrays.hpp"

namespace rastrum::gradients {

RASTRUM_RULE uint32_t corner_at(const Corners& c, uint32_t k) { return k == 0 ? c.x : k == 1 ? c.y : c.z; }
RASTRUM_RULE uint32_t next_corner(uint32_t k) { return k == 2 ? 0 : k + 1; }
RASTRUM_RULE uint32_t previous_corner(uint32_t k) { return k == 0 ? 2 : k - 1; }

/// A hash table of half-edges, in chains.
struct EdgeTable {
  const int32_t* indices;
  uint32_t* heads;  ///< they start as `none`
  uint32_t* links;  ///< for each half-edge, the next of its chain
  uint32_t mask;

  RASTRUM_RULE Corners corners_of(uint32_t triangle) const {
    const int32_t* own = indices + size_t{triangle} * 3;
    return {static_cast<uint32_t>(own[0]), static_cast<uint32_t>(own[1]), static_cast<uint32_t>(own[2])};
  }
  static RASTRUM_RULE bool is_degenerate(const Corners& c) { return c.x == c.y || c.y == c.z || c.z == c.x; }
  static RASTRUM_RULE uint64_t ends_of(const Corners& c, uint32_t k) {
    const uint32_t a = corner_at(c, next_corner(k)), b = corner_at(c, previous_corner(k));
    return uint64_t{lesser(a, b)} << 32 | greater(a, b);
  }
  /// Unmixed, so that the edges of neighbouring vertices are neighbours in memory too.
  RASTRUM_RULE uint32_t bucket_of(uint64_t ends) const {
    return (3 * static_cast<uint32_t>(ends >> 32) + static_cast<uint32_t>(ends)) & mask;
  }
};

/// For each triangle.
struct ChainEdges {
  EdgeTable table;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t triangle, Atomics) const {
    const Corners c = table.corners_of(triangle);
    if (EdgeTable::is_degenerate(c)) return;
    RASTRUM_UNROLLED
    for (uint32_t k = 0; k < 3; ++k) {
      const uint32_t edge = 3 * triangle + k;
      table.links[edge] = Atomics::exchange(table.heads + table.bucket_of(EdgeTable::ends_of(c, k)), edge);
    }
  }
};

/// For each triangle.
struct PairEdges {
  EdgeTable table;
  int32_t* twins;

  RASTRUM_RULE uint32_t twin_of(uint32_t edge, uint64_t ends) const {
    uint32_t twin = none;
    for (uint32_t other = table.heads[table.bucket_of(ends)]; other != none; other = table.links[other]) {
      if (other == edge || EdgeTable::ends_of(table.corners_of(other / 3), other % 3) != ends) continue;
      if (twin != none) return none;
      twin = other;
    }
    return twin;
  }

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t triangle, Atomics) const {
    const Corners c = table.corners_of(triangle);
    RASTRUM_UNROLLED
    for (uint32_t k = 0; k < 3; ++k) {
      const uint32_t edge = 3 * triangle + k;
      twins[edge] =
          static_cast<int32_t>(EdgeTable::is_degenerate(c) ? none : twin_of(edge, EdgeTable::ends_of(c, k)));
    }
  }
};

}  // namespace rastrum::gradients
