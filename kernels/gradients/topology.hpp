#pragma once

// Which triangles share an edge. Half-edge 3 t + k is the side of triangle t opposite its corner k. Its twin
// is the one other half-edge between the same two vertices; where there are none or several, it is open.

#include "gradients/mesh-inl.hpp"

namespace rastrum::gradients {

/// Such a triangle has no edges.
RASTRUM_RULE bool is_degenerate(const Corners& c) { return c.x == c.y || c.y == c.z || c.z == c.x; }

/// Of the side opposite corner k: the lesser vertex above, and the greater below.
RASTRUM_RULE uint64_t ends_of(const Corners& c, uint32_t k) {
  const uint32_t a = k == 0 ? c.y : c.x, b = k == 2 ? c.y : c.z;
  return uint64_t{lesser(a, b)} << 32 | greater(a, b);
}

inline constexpr uint32_t no_edge = UINT32_MAX;

/// A hash table of half-edges, in chains.
struct EdgeTable {
  Array<Corners> triangles;
  uint32_t* heads;  ///< they start as `no_edge`
  uint32_t* links;  ///< for each half-edge, the next of its chain
  uint32_t mask;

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
    const Corners c = table.triangles[triangle];
    if (is_degenerate(c)) return;
    RASTRUM_UNROLLED
    for (uint32_t k = 0; k < 3; ++k) {
      const uint32_t edge = 3 * triangle + k;
      table.links[edge] = Atomics::exchange(table.heads + table.bucket_of(ends_of(c, k)), edge);
    }
  }
};

/// For each triangle.
struct PairEdges {
  EdgeTable table;
  int32_t* twins;

  RASTRUM_RULE uint32_t twin_of(uint32_t edge, uint64_t ends) const {
    uint32_t twin = no_edge;
    for (uint32_t other = table.heads[table.bucket_of(ends)]; other != no_edge; other = table.links[other]) {
      if (other == edge || ends_of(table.triangles[other / 3], other % 3) != ends) continue;
      if (twin != no_edge) return no_edge;
      twin = other;
    }
    return twin;
  }

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t triangle, Atomics) const {
    const Corners c = table.triangles[triangle];
    RASTRUM_UNROLLED
    for (uint32_t k = 0; k < 3; ++k) {
      const uint32_t edge = 3 * triangle + k;
      twins[edge] = static_cast<int32_t>(is_degenerate(c) ? no_edge : twin_of(edge, ends_of(c, k)));
    }
  }
};

}  // namespace rastrum::gradients
