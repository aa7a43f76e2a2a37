#pragma once

// A slice of a cell, brought into memory as a mesh of its own.

#include "prepare/cells.hpp"

namespace rastrum::preparing {

struct Part {
  std::vector<std::uint32_t> ids;  ///< of its triangles in the whole mesh; they ascend
  std::vector<rules::Corners> triangles;
  std::vector<std::uint32_t> numbers;   ///< of its vertices in the whole mesh; they ascend too
  std::vector<std::uint8_t> is_inside;  ///< with Taking::every_triangle: whether each vertex lies in the cell
  std::vector<rules::Vec3> positions;

  rules::MeshArrays arrays() const {
    return {{{positions.data(), positions.size()}, {triangles.data(), triangles.size()}}};
  }
};

enum class Taking {
  every_triangle,  ///< that touches the cell
  own_triangles,   ///< those that belong to it
  points,
};

Part load_part(std::span<const Record> records, rules::Array<rules::Vec3> positions, Taking taking);

/// The values at some indices of an array that is too large for the cache.
template <class T>
std::vector<T> pick_values(rules::Array<T> values, std::span<const std::uint32_t> indices) {
  constexpr std::size_t ahead = 16;
  std::vector<T> picked(indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i) {
    __builtin_prefetch(&values[indices[std::min(i + ahead, indices.size() - 1)]]);
    picked[i] = values[indices[i]];
  }
  return picked;
}

}  // namespace rastrum::preparing
