#pragma once

// Cuts meshes into meshlets, greedily along a Morton curve or in strips.

#include <span>
#include <vector>

#include "device/memory.hpp"
#include "device/tuning.hpp"
#include "geometry/aabb-inl.hpp"
#include "geometry/mesh.hpp"
#include "geometry/meshlet.hpp"
#include "geometry/submeshes.hpp"

namespace rastrum {

/// The triangles of a scene's meshes, cut into meshlets. Consecutive meshlets have consecutive data.
struct Meshlets {
  Buffer<Meshlet> meshlets;
  Buffer<rules::Aabb> aabbs;
  Buffer<float> positions;
  Buffer<std::uint8_t> corners;
  Buffer<std::uint32_t> ids;
  std::vector<std::uint32_t> submesh_starts;  ///< each submesh's first meshlet, and the end
  /// For each submesh that has been refitted, the index of each of its meshlets' vertices. Empty if they are
  /// welded.
  std::vector<Buffer<std::uint32_t>> sources;

  MeshletData data_of(const Meshlet& c) const {
    return {&positions[3 * c.first_vertex],
            c.triangle_count == 0 ? nullptr : &corners[std::size_t{3} * c.first_triangle],
            &ids[c.first_triangle], c.vertex_count, c.triangle_count};
  }

  std::size_t bytes() const {
    std::size_t sum = meshlets.bytes() + aabbs.bytes() + positions.bytes() + corners.bytes() + ids.bytes();
    for (const auto& indices : sources) sum += indices.bytes();
    return sum;
  }
};

/// Whether a mesh's triangles share too few vertices to fill meshlets, as those of an STL file do.
inline bool is_soup(const rules::MeshGeometry& mesh) {
  return !mesh.triangles.empty() && mesh.positions.size > 2 * mesh.triangles.size;
}

/// Whether the meshlets of a soup merge the vertices at one position.
enum class Soups { welded, as_they_are };

/// The meshes together must have fewer than 2^32 triangles.
Meshlets build_meshlets(std::span<const rules::MeshArrays> meshes, std::span<const Submesh> submeshes,
                        MeshletShape shape, std::size_t chunk_triangles, Soups soups = Soups::welded);

/// Takes the moved vertices of a submesh's mesh. Returns false, leaving the meshlets to be built again, if
/// vertices that were shared for being at one position have parted.
[[nodiscard]] bool refit_meshlets(Meshlets& meshlets, std::size_t submesh, const rules::MeshArrays& mesh);

/// Meshlets of vertices alone, for one mesh that is drawn as points. Their ids are the vertices'.
Meshlets build_point_meshlets(rules::Array<rules::Vec3> points, std::size_t size, std::size_t chunk_points);

/// Takes the moved points.
void refit_point_meshlets(Meshlets& meshlets, rules::Array<rules::Vec3> points);

}  // namespace rastrum
