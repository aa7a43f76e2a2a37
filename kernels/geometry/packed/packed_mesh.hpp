#pragma once

// The geometry of one mesh in a prepared file: its packed meshlets, the hierarchy over them, and a locator,
// which leads from a triangle's id back to its meshlet. Nothing in the file is trusted. Each method checks
// the blocks that it reads and the indices that it follows, and throws FileError.

#include <functional>
#include <optional>

#include "geometry/bvh.hpp"
#include "geometry/packed/checked_file.hpp"
#include "geometry/packed/records.hpp"

namespace rastrum::packed {

/// The hierarchy over one submesh.
struct Tree {
  RasterState state;
  std::uint32_t root;
};

struct PackedMesh {
  std::shared_ptr<const CheckedFile> file;
  std::uint32_t vertex_count = 0, triangle_count = 0;
  rules::Array<BvhNode> nodes;  ///< of all its trees, each after its children
  rules::Array<Slabs> slabs;    ///< one for each node, unless it has no triangles
  rules::Array<MeshletEntry> meshlets;
  rules::Array<LocatorBlock> locator;
  std::vector<Tree> trees;
  /// The tree over the vertices that no triangle uses. In a point cloud, those are all.
  std::optional<std::uint32_t> points_root;
  bool has_smooth_normals = false;
  /// Tells it from every other mesh of this process, which its address would not once it is gone.
  std::uint64_t serial = next_serial();

  static std::uint64_t next_serial();

  /// The roots of all trees, which together hold every vertex.
  std::vector<std::uint32_t> roots() const;

  /// `depth` counts the nodes above it.
  const BvhNode& node(std::uint32_t index, int depth) const {
    if (index >= nodes.size || depth > deepest_node) file->fail("its hierarchy is not a tree");
    const BvhNode& found = file->checked(nodes[index]);
    if (!found.is_leaf() && found.first_child >= index) file->fail("its hierarchy is not a tree");
    return found;
  }

  MeshletEntry entry(std::uint64_t index) const {
    if (index >= meshlets.size) file->fail("it refers to a meshlet that it lacks");
    return file->checked(meshlets[index]);
  }

  PackedMeshlet meshlet(MeshletEntry at) const {
    if (at.size < sizeof(MeshletHeader) || at.size > CheckedFile::block_bytes) refuse_meshlet();
    const std::uint8_t* bytes = file->array_at<std::uint8_t>(at.offset, at.size).data;
    file->check(bytes, at.size);
    const PackedMeshlet found(bytes);
    if (!found.is_sound(at.size)) refuse_meshlet();
    return found;
  }

  /// Both return an index that was read from the file, if the mesh has such an element.
  std::uint32_t checked_id(std::uint32_t id) const {
    if (id >= triangle_count) refuse_meshlet();
    return id;
  }
  std::uint32_t checked_number(std::uint32_t number) const {
    if (number >= vertex_count) refuse_meshlet();
    return number;
  }

  [[noreturn]] void refuse_meshlet() const { file->fail("a meshlet does not fit its description"); }

  void require_sound(const LocatorBlock& block) const {
    if (block.width > widest_field) file->fail("its locator is not sound");
  }

  /// Finds a triangle's field without reading it.
  LocatorField field_of(std::uint32_t id) const {
    const LocatorBlock& block = file->checked(locator[checked_id(id) / LocatorBlock::triangles]);
    require_sound(block);
    return block.field_of(id);
  }

  std::uint64_t place_in(const LocatorField& field) const {
    const std::uint8_t* bytes = file->array_at<std::uint8_t>(field.offset, 0).data;
    file->check(bytes, sizeof(std::uint64_t));
    return field.place(bytes);
  }
};

/// Writes the mesh's two arrays as its source had them, on the current ThreadPool. They must start as zeros.
void unpack_mesh(const PackedMesh& mesh, std::span<rules::Vec3> positions,
                 std::span<rules::Corners> triangles);

/// Reads every meshlet, and checks that the locator leads to each of its triangles, and that none is missing.
void check_meshlets(const PackedMesh& mesh);

/// Calls `visit` with every finite vertex that lies within `tolerance` of the farthest along `direction`, and
/// with few others. The tolerance is in the units of their dot product.
void visit_farthest(const PackedMesh& mesh, rules::Vec3d direction, double tolerance,
                    const std::function<void(rules::Vec3)>& visit);

}  // namespace rastrum::packed
