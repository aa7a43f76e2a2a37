#pragma once

#include "geometry/smooth_normals.hpp"
#include "mpi/world.hpp"

namespace rastrum::mpi {

/// The smooth normals that this rank's part of a mesh would have in the whole mesh. Every rank calls it,
/// with empty arrays if it has no part.
SmoothNormals compute_shared_normals(const World& world, const rules::MeshArrays& part);

}  // namespace rastrum::mpi
