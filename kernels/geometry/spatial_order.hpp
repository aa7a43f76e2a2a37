#pragma once

// Orders triangles along a Morton curve, in two steps: a parallel partition into chunks, then a sort of each
// chunk within one core's cache. Each step measures its own bounds, so an outlier costs no resolution.
// In a mesh without triangles, each vertex stands for one.

#include <array>
#include <span>
#include <vector>

#include "geometry/mesh.hpp"

namespace rastrum {

/// Each byte with two zeros after each of its bits.
inline constexpr auto spread_bits = [] {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t value = 0; value < 256; ++value) {
    for (int bit = 0; bit < 8; ++bit) table[value] |= (value >> bit & 1U) << (3 * bit);
  }
  return table;
}();

/// Interleaves the bits of three numbers below 256.
inline std::uint32_t morton_code(int x, int y, int z) {
  return spread_bits[x] | spread_bits[y] << 1 | spread_bits[z] << 2;
}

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
