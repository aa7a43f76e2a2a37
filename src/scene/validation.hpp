#pragma once

// What a scene demands of a mesh.

#include "geometry/mesh_view.hpp"

namespace rastrum {

/// Of what can be seen without reading an array: lengths, limits and materials. Throws InvalidArgument or
/// LimitError.
void require_valid_shape(const MeshView& mesh);

/// Reads every index, and throws InvalidArgument for one that is out of range. Triangles that are packed
/// are passed over.
void require_valid_indices(const MeshView& mesh);

/// A warning, or nothing if all vertices are finite.
std::string describe_non_finite(const rules::MeshGeometry& mesh);

}  // namespace rastrum
