#pragma once

// Cuts a part into meshlets as a scene in memory is cut, and packs them.

#include "geometry/packed/packed_mesh.hpp"
#include "prepare/part.hpp"
#include "prepare/scatter.hpp"

namespace rastrum::preparing {

/// Offsets, and the indices of meshlets and nodes, count from the part's own first.
struct PackedPart {
  std::vector<std::uint8_t> bytes;
  std::vector<packed::MeshletEntry> meshlets;
  std::vector<Subtree> nodes;                          ///< without the roots
  std::vector<std::pair<RasterState, Subtree>> roots;  ///< one for each submesh
  io::Column<Scatter::Entry> places;                   ///< of its triangles, by their ids
};

/// What packing needs of the whole mesh.
struct PackingContext {
  std::span<const RasterState> states;  ///< of its materials
  rules::Array<std::uint32_t> face_materials;
  rules::Array<std::uint32_t> smooth_words;  ///< may be empty
  bool is_soup;
};

PackedPart pack_triangles(const Part& part, const PackingContext& context);
PackedPart pack_points(const Part& part);

}  // namespace rastrum::preparing
