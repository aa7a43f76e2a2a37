#pragma once

// Smooth normals, a cell at a time, with the bits that compute_smooth_normals() gives for the whole mesh.

#include "prepare/cells.hpp"
#include "prepare/file_writer.hpp"
#include "prepare/stage.hpp"

namespace rastrum::preparing {

/// What a pass over the cells finds out about a mesh's vertices.
struct VertexFacts {
  Column<std::uint32_t> smooth_words;  ///< as MeshArrays::smooth_normals; empty unless they were wanted
  Column<std::uint32_t> unused;        ///< the numbers of the vertices that no triangle has, ascending
};

/// The lists of normals on creases are appended to `creases`. Throws LimitError if a word cannot index them.
VertexFacts survey_vertices(rules::Array<rules::Vec3> positions, std::span<const Cell> cells,
                            bool with_normals, SpooledArray<std::uint32_t>& creases, Scratch* scratch,
                            const Stage& stage);

}  // namespace rastrum::preparing
