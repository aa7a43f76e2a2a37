#pragma once

// What shading asks of a prepared file. The arrays of a mesh's attributes lie in the file as they would in
// memory, so the rules read them as usual, once these functions have checked the blocks that they will touch.
// Each throws FileError.

#include "geometry/mesh.hpp"
#include "simd/runs.hpp"

namespace rastrum::packed {

/// The most elements of one call.
inline constexpr std::size_t most_looked_up = 256;

/// Finds some triangles of a packed mesh by their ids. `facets` gets the words of a Facet for each, and
/// `smooth_words` those of its three corners' smooth normals.
void look_up_triangles(const rules::MeshArrays& mesh, rules::Array<std::int32_t> ids,
                       rules::WordColumns facets, rules::WordColumns smooth_words);

/// For vertices that are drawn as points.
void check_points(const rules::MeshArrays& mesh, rules::Array<std::int32_t> numbers);

/// For texels of a texture that has a file.
void check_texels(const rules::Texture& texture, rules::Array<std::int32_t> indices);

}  // namespace rastrum::packed
