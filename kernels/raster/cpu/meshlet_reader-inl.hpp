// Gives the rasterizer a tree's meshlets in one form. Those of a prepared file are unpacked on their way,
// into memory that stays in the first cache.

#if defined(RASTRUM_RASTER_CPU_MESHLET_READER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_MESHLET_READER_INL_HPP
#undef RASTRUM_RASTER_CPU_MESHLET_READER_INL_HPP
#else
#define RASTRUM_RASTER_CPU_MESHLET_READER_INL_HPP
#endif

// The rules must be read before anything else makes a lane one of a vector.
#include "raster/rules-inl.hpp"

#include "geometry/meshlet_tree.hpp"
#include "geometry/packed/unpack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

HWY_INLINE void prefetch_bytes(const void* memory, std::size_t bytes) {
  for (std::size_t i = 0; i < bytes + 63; i += 64) hwy::Prefetch(static_cast<const char*>(memory) + i);
}

/// What a read returns lasts until the next. Only the ids of triangles last longer: for as many reads as a
/// leaf has meshlets.
class MeshletReader {
 public:
  static HWY_INLINE void prefetch(const MeshletTree& tree, uint32_t meshlet) {
    if (const packed::PackedMesh* mesh = tree.packed()) {
      // About the last quarter of a meshlet is for shading alone.
      const packed::MeshletEntry entry = mesh->entry(meshlet);
      return prefetch_bytes(mesh->file->address_of(entry.offset), entry.size * std::size_t{3} / 4);
    }
    const MeshletData data = tree.data_of(meshlet);
    prefetch_bytes(data.positions, 12 * std::size_t{data.vertex_count});
    prefetch_bytes(data.corners, 3 * std::size_t{data.triangle_count});
  }

  /// Most triangles cover no sample, so their ids are not there until they are asked for with read_ids().
  HWY_INLINE MeshletData read_triangles(const MeshletTree& tree, uint32_t meshlet) {
    if (!open(tree, meshlet)) return tree.data_of(meshlet);
    if (last_->triangle_count() == 0) mesh_->refuse_meshlet();
    unpack_corners(*last_, corners_.data());
    first_id_ = (first_id_ + packed::meshlet_shape.triangles) % ids_.size();
    return {positions_.data(), corners_.data(), &ids_[first_id_], last_->vertex_count(),
            last_->triangle_count()};
  }

  /// Fills in the id of every triangle of the last meshlet.
  HWY_INLINE void read_ids() {
    if (mesh_ != nullptr && !unpack_ids(*last_, mesh_->triangle_count, &ids_[first_id_]))
      mesh_->refuse_meshlet();
  }

  /// Fills in at least those of triangles `triangle_at(0)` to `triangle_at(count - 1)`.
  template <class TriangleAt>
  HWY_INLINE void read_ids(int count, const TriangleAt& triangle_at) {
    constexpr int most_read_singly = 4;
    if (mesh_ == nullptr || count > most_read_singly) return read_ids();
    for (int i = 0; i < count; ++i)
      ids_[first_id_ + triangle_at(i)] = mesh_->checked_id(last_->id(triangle_at(i)));
  }

  /// The array in which the ids of a tree's triangles lie.
  const uint32_t* all_ids(const MeshletTree& tree) const {
    return tree.packed() != nullptr ? ids_.data() : tree.meshlets().ids.data();
  }

  /// Calls `visit(data)` with a meshlet's vertices, whose ids are their indices in the mesh. A prepared file
  /// keeps coincident vertices as one, and only peeling can show any but the first of those.
  template <class Visit>
  HWY_INLINE void for_points(const MeshletTree& tree, uint32_t meshlet, bool peels, const Visit& visit) {
    const bool is_packed = open(tree, meshlet),
               by_corners = is_packed && peels && last_->header().numbers_corners != 0;
    for (uint32_t which = 0; which < (by_corners ? 3 : 1); ++which)
      visit(by_corners ? read_corners(which) : (is_packed ? read_vertices() : tree.data_of(meshlet)));
  }

 private:
  /// Unpacks the positions. Returns false for a tree in memory.
  HWY_INLINE bool open(const MeshletTree& tree, uint32_t meshlet) {
    mesh_ = tree.packed();
    if (mesh_ == nullptr) return false;
    last_ = mesh_->meshlet(mesh_->entry(meshlet));
    unpack_positions(*last_, positions_.data());
    return true;
  }

  HWY_INLINE MeshletData read_vertices() {
    last_->write_numbers(ids_.data());
    mesh_->checked_number(*std::max_element(ids_.begin(), ids_.begin() + last_->vertex_count()));
    return {positions_.data(), nullptr, ids_.data(), last_->vertex_count(), 0};
  }

  /// One corner of each triangle.
  MeshletData read_corners(uint32_t which) {
    const uint32_t count = last_->triangle_count();
    for (uint32_t t = 0; t < count; ++t) {
      const uint32_t vertex = last_->corner(t, which);
      const rules::Vec3 at = last_->position(vertex);
      std::tie(positions_[t], positions_[count + t], positions_[2 * count + t]) =
          std::tuple(at.x, at.y, at.z);
      ids_[t] = mesh_->checked_number(last_->number(t, which, vertex));
    }
    return {positions_.data(), nullptr, ids_.data(), count, 0};
  }

  const packed::PackedMesh* mesh_ = nullptr;
  std::optional<packed::PackedMeshlet> last_;
  std::size_t first_id_ = 0;
  alignas(64) std::array<float, 3 * packed::most_points + lanes> positions_{};
  alignas(64) std::array<uint8_t, 3 * packed::meshlet_shape.triangles + 2 * sizeof(Ints)> corners_{};
  alignas(64) std::array<uint32_t, std::size_t{BvhNode::width} * packed::meshlet_shape.triangles> ids_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
