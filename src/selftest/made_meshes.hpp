#pragma once

// Meshes of the kinds that users have, made from numbers, for the benchmark and the report of a device.

#include "rastrum/scene.hpp"

namespace rastrum::made {

/// CAD: open tubes of 24 sides, 2 to 12 long and 0.2 thick, in a box of 40 about the origin. They lie along
/// the axes, or point anywhere.
Mesh pipes(int count, bool along_axes);

/// CAD: discs in the same box, each a fan of `needles` triangles.
Mesh fans(int count, int needles);

/// A height field of side x side vertices over [-1, 1]^2, with hills and with noise as large as its spacing.
Mesh terrain(int side);

/// Loose triangles that fill a ball of radius 1, facing anywhere.
Mesh leaves(int count, float size);

/// As a scanner leaves it: six noisy walls of side x side vertices around [-1, 1]^3, and five copies of
/// `object`, which fills that box too, on the floor.
Mesh room(int side, const Mesh& object);

/// With area-weighted normals, as a file would give them.
Mesh with_normals(Mesh mesh);

/// With a noisy picture of side x side texels, projected on it at a slant.
Mesh with_texture(Mesh mesh, int side);

}  // namespace rastrum::made
