#pragma once

// A hierarchy over meshlets as kernels traverse it, whether it was made in memory or is a prepared file's.

#include "geometry/bvh.hpp"
#include "geometry/packed/on_device.hpp"

namespace rastrum::cuda {

/// The nodes and the table of meshlets are always on the device. The meshlets themselves may be paged.
struct DeviceTree {
  const BvhNode* nodes;
  const Slabs* slabs;
  /// For a tree that was made in memory, these four are the arrays of its Meshlets. Else they are null.
  const Meshlet* meshlets;
  const float* positions;
  const std::uint8_t* corners;
  const std::uint32_t* ids;
  packed::MeshOnDevice packed;

  RASTRUM_RULE bool is_packed() const { return meshlets == nullptr; }

  /// Of a tree that was made in memory. An array whose page is missing is null.
  RASTRUM_RULE MeshletData locate_data(std::uint32_t index) const {
    using rules::locate;
    const Meshlet m = meshlets[index];
    return {locate(positions + 3 * m.first_vertex),
            m.triangle_count == 0 ? nullptr : locate(corners + std::size_t{3} * m.first_triangle),
            locate(ids + m.first_triangle), m.vertex_count, m.triangle_count};
  }

  /// Whether a meshlet can be opened. If not, its pages have been asked for.
  RASTRUM_RULE bool has_arrived(std::uint32_t index) const {
    if (is_packed()) return packed.locate_meshlet(index) != nullptr;
    const MeshletData data = locate_data(index);
    return data.positions != nullptr && data.ids != nullptr &&
           (data.corners != nullptr || data.triangle_count == 0);
  }
};

/// A meshlet that has arrived, in either form. A packed one is decoded where it lies, value by value.
class OpenMeshlet {
 public:
  OpenMeshlet() = default;

  RASTRUM_RULE OpenMeshlet(const DeviceTree& tree, std::uint32_t index)
      : file_(nullptr), plain_{}, packed_{} {
    if (!tree.is_packed()) {
      plain_ = tree.locate_data(index);
      return;
    }
    file_ = &tree.packed;
    packed_ = packed::PackedMeshlet(file_->locate_meshlet(index));
    if (!packed_.is_sound(file_->meshlets[index].size)) return;
    plain_.vertex_count = packed_.vertex_count();
    plain_.triangle_count = packed_.triangle_count();
  }

  RASTRUM_RULE std::uint32_t vertex_count() const { return plain_.vertex_count; }
  RASTRUM_RULE std::uint32_t triangle_count() const { return plain_.triangle_count; }

  RASTRUM_RULE rules::Vec3 vertex(std::uint32_t index) const {
    return file_ != nullptr ? packed_.position(index) : plain_.vertex(index);
  }
  RASTRUM_RULE rules::Corners corners(std::uint32_t triangle) const {
    const auto of = [&](const auto& meshlet) {
      return rules::Corners{meshlet.corner(triangle, 0), meshlet.corner(triangle, 1),
                            meshlet.corner(triangle, 2)};
    };
    return file_ != nullptr ? of(packed_) : of(plain_);
  }
  /// The triangle's index in its mesh.
  RASTRUM_RULE std::uint32_t element(std::uint32_t triangle) const {
    return file_ != nullptr ? file_->held_id(packed_.id(triangle)) : plain_.ids[triangle];
  }

  /// The mesh's vertices that it holds, some perhaps more than once.
  RASTRUM_RULE std::uint32_t point_count() const {
    return file_ != nullptr && vertex_count() != 0 ? packed_.number_count() : vertex_count();
  }
  RASTRUM_RULE rules::Vec3 point(std::uint32_t index) const {
    return vertex(file_ != nullptr ? packed_.numbered_vertex(index) : index);
  }
  RASTRUM_RULE std::uint32_t point_number(std::uint32_t index) const {
    return file_ != nullptr ? file_->held_number(packed_.nth_number(index)) : plain_.ids[index];
  }

 private:
  const packed::MeshOnDevice* file_;  ///< null unless it is packed
  MeshletData plain_;                 ///< its counts hold for both forms
  packed::PackedMeshlet packed_;
};

}  // namespace rastrum::cuda
