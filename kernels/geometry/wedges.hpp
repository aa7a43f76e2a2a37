#pragma once

// The passes over a mesh's triangles that smooth normals take, on vectors. Each gives the wedges of a range
// of vertices to the one thread that owns the range, so nothing is shared, and nothing is sorted.

#include "geometry/crease.hpp"

namespace rastrum {

/// Of the wedges at one vertex. It starts as zeros.
struct WedgeSum {
  rules::Triple<std::int32_t> normal;
  std::uint32_t count;
  /// A box around their normals, a byte an axis: the greatest of n, and of -n.
  std::uint32_t most, most_negated;
};

/// In place of a vertex's word: its wedges differ too much for their sum to decide.
inline constexpr std::uint32_t undecided_normal = rules::no_normal + 1;

struct VertexRange {
  const rules::MeshArrays& mesh;
  const std::uint32_t* welded;  ///< null if every vertex stands for itself
  std::uint32_t first, count;
  /// Both from the range's first vertex. `sums` has a vector of entries to spare.
  WedgeSum* sums;
  std::uint32_t* words;
};

/// Fills the sums, and the words of rules::MeshArrays::smooth_normals that follow from them.
void sum_wedges(const VertexRange& range);

/// Writes each wedge of an undecided vertex to wedges[its sum's count++].
void collect_wedges(const VertexRange& range, Wedge* wedges);

}  // namespace rastrum
