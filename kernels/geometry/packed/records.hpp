#pragma once

// The records of a prepared file that lead to a meshlet, for the host and the device.

#include "geometry/packed/packed_meshlet.hpp"

namespace rastrum::packed {

/// An entry of the table of meshlets.
struct MeshletEntry {
  std::uint64_t offset : 48;  ///< in the file
  std::uint64_t size : 16;
};

/// A triangle's *place* is its meshlet's index times this, plus its own index within the meshlet.
inline constexpr std::uint64_t places_a_meshlet = meshlet_shape.triangles;

/// A triangle's place is `base` plus the number in `width` bits, from bit `shift` of the byte at `offset`.
struct LocatorField {
  std::uint64_t offset, base;
  std::uint8_t shift, width;

  /// `bytes` is where that byte can be read.
  RASTRUM_RULE std::uint64_t place(const std::uint8_t* bytes) const {
    return base + (word_at(bytes) >> shift & ((std::uint64_t{1} << width) - 1));
  }
};

/// The places of so many consecutive triangles, as a run list.
struct LocatorBlock {
  static constexpr std::size_t triangles = 128;

  std::uint8_t starts[triangles / 8];
  std::uint64_t base;
  std::uint64_t offset : 56;  ///< of its fields, in the file
  std::uint64_t width : 8;

  /// For one of its triangles.
  RASTRUM_RULE LocatorField field_of(std::uint32_t id) const {
    const std::size_t index = id % triangles, bit = run_of(starts, index) * width;
    return {offset + bit / 8, base + index, static_cast<std::uint8_t>(bit % 8),
            static_cast<std::uint8_t>(width)};
  }
};
static_assert(sizeof(MeshletEntry) == 8 && sizeof(LocatorBlock) == 32);

/// No sound hierarchy has more levels.
inline constexpr int deepest_node = 24;

}  // namespace rastrum::packed
