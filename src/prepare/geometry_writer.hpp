#pragma once

// Writes a mesh's positions and triangles as packed meshlets, in memory that does not grow with the mesh.

#include "prepare/file_writer.hpp"
#include "prepare/stage.hpp"

namespace rastrum::preparing {

/// `mesh` must not be packed. `stored` has its bounds, and gets the fields of packed::PackedMesh and the
/// crease normals. If it `consumes` the mesh, whose triangles must then lie in scratch, it gives their room
/// back early.
void write_geometry(const MeshView& mesh, bool consumes, FileWriter& file, Scratch& scratch,
                    const Stage& stage, io::prepared::StoredMesh& stored);

}  // namespace rastrum::preparing
