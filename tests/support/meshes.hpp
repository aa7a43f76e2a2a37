#pragma once

// Meshes that the tests and the benchmark share.

#include "rastrum/rastrum.hpp"
#include "selftest/made_meshes.hpp"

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

using made::fans, made::leaves, made::pipes, made::terrain, made::with_normals, made::with_texture;

}  // namespace rastrum::support
