#pragma once

// What rasterizing reads, in device memory.

#include <map>
#include <set>
#include <vector>

#include "geometry/cuda/host_arrays.hpp"
#include "geometry/cuda/motion.hpp"
#include "geometry/scene_data.hpp"

namespace rastrum::cuda {

/// What lies under some roots. It bounds the queues of a traversal.
struct TreeSize {
  std::uint64_t inner_nodes = 0, leaves = 0, meshlets = 0;
  int levels = 0;  ///< of nodes, in the tallest tree

  void add(const TreeSize& other) {
    *this = {inner_nodes + other.inner_nodes, leaves + other.leaves, meshlets + other.meshlets,
             std::max(levels, other.levels)};
  }
};

struct Root {
  std::uint32_t node;
  TreeSize size;
  bool is_paged;  ///< its meshlets are
};

/// The hierarchies of a scene, which stay on the device, and their meshlets, which stay there too if they all
/// fit, and are paged if not. Trees are numbered as the submeshes are, and one for each mesh's points follows
/// those. The device must be current in every call.
class MeshletStore {
 public:
  MeshletStore(SceneData& scene, std::size_t allowance, StreamDevice& device, PageCache& pages);

  /// Brings the device up to date with the scene. It must precede what follows.
  void update();
  /// Lets the next update() add the tree over a mesh's points. If that is not in a prepared file, it is
  /// paged.
  void require_cloud(std::size_t mesh);

  const DeviceTree* trees() const { return device_trees_.data(); }
  std::uint32_t first_cloud() const { return static_cast<std::uint32_t>(scene_.submeshes().size()); }
  std::span<const Root> roots(std::size_t tree) const { return roots_[tree]; }
  const packed::MeshOnDevice& packed_mesh(std::size_t mesh) const {
    return trees_[first_cloud() + mesh].packed;
  }

  bool is_paged() const { return is_paged_; }
  std::size_t bytes() const { return bytes_; }

  /// Where kernels find the trees of a mesh, which must be neither paged nor packed. Those on the host are
  /// then out of date until positions_changed().
  std::vector<Refit> refits_of(std::size_t mesh) const;

  /// Follows SceneData::refit().
  void positions_changed(std::size_t mesh);

 private:
  enum class Kind { hierarchy, geometry, ids };
  /// Returns an array's address on the device.
  using Place = std::function<const void*(const HostArray&, Kind)>;

  struct Copy {
    std::shared_ptr<const void> memory;
    std::size_t bytes;  ///< that it takes on the device
  };

  using Copies = std::map<HostArray::Key, Copy>;

  Copies::iterator find_copy(const void* host);
  void start_afresh();
  std::vector<DeviceTree> translate(const Place& place, const Place& place_cloud) const;
  void find_roots(std::size_t tree, std::span<const MeshletTree> trees, bool is_paged);
  const void* copy_of(const HostArray& array, Kind kind, bool is_paged);
  void upload_moved(std::size_t submesh);
  void drop(const void* host);

  SceneData& scene_;
  std::size_t allowance_;
  StreamDevice& device_;
  PageCache& pages_;
  std::uint64_t revision_ = 0;  ///< of the scene's geometry
  bool is_paged_ = false, is_current_ = false;
  std::size_t bytes_ = 0;
  std::map<std::size_t, RecordRange> packed_bytes_;  ///< by mesh
  std::set<std::size_t> clouds_;                     ///< the meshes in memory whose points have a tree here
  std::set<std::size_t> moved_;                      ///< the submeshes whose copies are out of date
  Copies copies_;
  std::vector<DeviceTree> trees_;
  std::vector<std::vector<Root>> roots_;
  DeviceArray<DeviceTree> device_trees_{device_};
};

}  // namespace rastrum::cuda
