#pragma once

// What every rasterizer reads of a scene: its meshlets, and a hierarchy over those of each submesh.

#include "geometry/meshlet_tree.hpp"

namespace rastrum {

/// All of it is flat arrays that refer to each other by index, so they can be copied to a device as they are.
class PreparedGeometry {
 public:
  /// Cuts the triangles of each submesh into meshlets. Together they must be fewer than 2^32.
  PreparedGeometry(std::span<const rules::MeshArrays> meshes, std::span<const Submesh> submeshes,
                   const Tuning& tuning);

  /// Cuts a mesh's vertices into meshlets, as the one submesh of a cloud.
  PreparedGeometry(rules::Array<rules::Vec3> points, const Tuning& tuning);

  explicit PreparedGeometry(Meshlets meshlets);

  const Meshlets& meshlets() const { return meshlets_; }
  /// These three hold the trees of all submeshes.
  const Buffer<BvhNode>& nodes() const { return nodes_; }
  const Buffer<Slabs>& slabs() const { return slabs_; }
  const Buffer<Meshlet>& leaves() const { return leaves_; }

  Bvh bvh(std::size_t submesh) const {
    const std::size_t node = node_starts_[submesh], nodes = node_starts_[submesh + 1] - node,
                      first = meshlets_.submesh_starts[submesh];
    return {{nodes_.data() + node, nodes},
            slabs_.size() == 0 ? std::span<Slabs>() : std::span(slabs_.data() + node, nodes),
            {leaves_.data() + first, meshlets_.submesh_starts[submesh + 1] - first}};
  }

  MeshletTree tree(std::size_t submesh) const { return {bvh(submesh), meshlets_}; }

  std::size_t bytes() const { return meshlets_.bytes() + nodes_.bytes() + slabs_.bytes() + leaves_.bytes(); }

  /// Takes the moved vertices of a submesh's mesh. Returns false if vertices that a meshlet shares for being
  /// at one position have parted. The geometry must then be made again.
  [[nodiscard]] bool refit(std::size_t submesh, const rules::MeshArrays& mesh);

  /// Takes the moved points of a cloud.
  void refit(rules::Array<rules::Vec3> points);

 private:
  void build_hierarchy(std::size_t submesh) const;

  Meshlets meshlets_;
  std::vector<std::uint32_t> node_starts_{0};  ///< each submesh's first node, and the end
  Buffer<BvhNode> nodes_;
  Buffer<Slabs> slabs_;
  Buffer<Meshlet> leaves_;
};

}  // namespace rastrum
