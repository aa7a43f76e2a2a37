#pragma once

// From a mesh in a file back to a Mesh.

#include "geometry/mesh_view.hpp"

namespace rastrum {

/// For a mesh of a prepared file: checks the bytes of all its attributes, properties and textures, and the
/// indices among them. They can then be read as if they were in memory. Throws FileError.
void check_attributes(const MeshView& mesh);

/// Textures are shared, and not copied. Throws FileError.
Mesh copy_mesh(const MeshView& view);

}  // namespace rastrum
