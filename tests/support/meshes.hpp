#pragma once

// Meshes that the tests and the benchmark share.

#include "rastrum/rastrum.hpp"

namespace rastrum::support {

/// From Debian's glmark2-data and assimp-testmodels.
inline constexpr const char* bunny_path = "/usr/share/glmark2/models/bunny.obj";
inline constexpr const char* assimp_models = "/usr/share/assimp/models";

/// The Stanford bunny, with each triangle cut into four at its midpoints `subdivisions` times.
Mesh bunny(int subdivisions = 0);

/// From (0, 0.3, 3.2) towards the origin, with a field of view of 40 degrees.
Camera bunny_camera(Size size);

Mesh shuffled(Mesh mesh);

/// Two triangles, counter-clockwise if the corners are.
void add_quad(Mesh& mesh, const glm::vec3& a, const glm::vec3& b, const glm::vec3& c, const glm::vec3& d);

/// Binary PLY, or OBJ, by the extension.
void write_mesh(const Mesh& mesh, const std::filesystem::path& path);

/// CAD: open tubes of 24 sides, 2 to 12 long and 0.2 thick, in a box of 40 about the origin. They lie along
/// the axes, or point anywhere.
Mesh pipes(int count, bool along_axes);

/// CAD: discs in the same box, each a fan of `needles` triangles.
Mesh fans(int count, int needles);

/// A height field of side x side vertices over [-1, 1]^2, with hills and with noise as large as its spacing.
Mesh terrain(int side);

/// Loose triangles that fill a ball of radius 1, facing anywhere.
Mesh leaves(int count, float size);

/// As a scanner leaves it: six noisy walls of side x side vertices around [-1, 1]^3, and objects on the
/// floor.
Mesh room(int side);

/// With area-weighted normals, as a file would give them.
Mesh with_normals(Mesh mesh);

/// With a noisy picture of side x side texels, projected on it at a slant.
Mesh with_texture(Mesh mesh, int side);

}  // namespace rastrum::support
