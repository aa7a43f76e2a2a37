#pragma once

// A hierarchy over meshlets as the host traverses it, whether it is in memory or in a prepared file.

#include "geometry/packed/packed_mesh.hpp"

namespace rastrum {

/// A view. For a prepared file, its methods check what they return, and throw FileError.
class MeshletTree {
 public:
  MeshletTree(const Bvh& bvh, const Meshlets& meshlets)
      : nodes_(bvh.nodes.data()),
        slabs_(bvh.slabs.data()),
        leaves_(bvh.meshlets.data()),
        meshlets_(&meshlets),
        is_empty_(bvh.nodes.empty()) {}

  MeshletTree(const packed::PackedMesh& mesh, std::uint32_t root)
      : nodes_(mesh.nodes.data), slabs_(mesh.slabs.data), packed_(&mesh), root_(root) {}

  bool empty() const { return is_empty_; }
  std::uint32_t root() const { return root_; }

  /// `depth` counts the nodes above it.
  const BvhNode& node(std::uint32_t index, int depth) const {
    return packed_ != nullptr ? packed_->node(index, depth) : nodes_[index];
  }

  /// Of a node that has been read, in a tree over triangles.
  const Slabs& slabs(std::uint32_t index) const {
    return packed_ != nullptr ? packed_->file->checked(slabs_[index]) : slabs_[index];
  }

  /// Addresses to prefetch, which may be anywhere if the file is damaged.
  const void* node_address(std::uint32_t index) const { return nodes_ + index; }
  const void* slabs_address(std::uint32_t index) const { return slabs_ + index; }
  const void* entry_address(std::uint32_t meshlet) const {
    return packed_ != nullptr ? static_cast<const void*>(packed_->meshlets.data + meshlet)
                              : leaves_ + meshlet;
  }

  /// Null for a tree in memory.
  const packed::PackedMesh* packed() const { return packed_; }

  /// These two are only for a tree in memory.
  const Meshlets& meshlets() const { return *meshlets_; }
  MeshletData data_of(std::uint32_t meshlet) const { return meshlets_->data_of(leaves_[meshlet]); }

 private:
  const BvhNode* nodes_;
  const Slabs* slabs_;
  const Meshlet* leaves_ = nullptr;
  const Meshlets* meshlets_ = nullptr;
  const packed::PackedMesh* packed_ = nullptr;
  std::uint32_t root_ = 0;
  bool is_empty_ = false;
};

}  // namespace rastrum
