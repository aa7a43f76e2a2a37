#pragma once

// What shading reads, in device memory.

#include <map>
#include <optional>
#include <vector>

#include "geometry/cuda/meshlet_store.hpp"
#include "geometry/cuda/moving_mesh.hpp"

namespace rastrum::cuda {

/// Which of the meshes' own arrays the kernels are to read. Those of alpha masks always are.
struct Needs {
  bool surface = false;
  bool normals = false;
  bool smooth_normals = false;  ///< of the meshes that move on the device
  bool color = false;
  bool uv = false;
  bool labels = false;
  bool clouds = false;      ///< the positions of meshes without triangles
  bool all_points = false;  ///< the positions of every mesh

  bool operator==(const Needs&) const = default;
};

/// Device copies of a scene's meshes, each array made when first needed.
class DeviceScene {
 public:
  /// `meshlets` has what prepared files hold of the vertices, and must be up to date in every call.
  DeviceScene(const SceneData& scene, const MeshletStore& meshlets, StreamDevice& device, PageCache& pages)
      : scene_(scene), meshlets_(meshlets), device_(device), pages_(pages) {}

  /// Brings what is needed to the device, and returns true; or returns false if that takes more than
  /// `allowance` bytes, or if a moving mesh needs normals that only the host can work out.
  bool provide(const Needs& needs, std::size_t allowance);

  /// Lets the device ask for the pages of what is needed. That must not include points.
  void provide_paged(const Needs& needs);

  /// Whether kernels that read the meshes may miss a page.
  bool is_paged() const { return is_paged_; }

  /// These two are on the device. provide() must have succeeded.
  const rules::MeshArrays* meshes() const { return meshes_; }
  const rules::ColorTables* tables() const { return colors_; }

  /// On the device; empty unless they are all there.
  rules::Array<rules::Vec3> positions(std::size_t mesh) const {
    return rules::is_paged(table_[mesh].positions.data) ? rules::Array<rules::Vec3>{}
                                                        : table_[mesh].positions;
  }

  /// Leaves a mesh's positions to the device from now on. Null if all such meshes would take more than
  /// `allowance` bytes.
  MovingMesh* start_moving(std::size_t mesh, std::size_t allowance);

  /// The device memory of all copies.
  std::size_t bytes() const;

  bool has_moving() const { return !moving_.empty(); }
  MeshPositions download_moving() const;

  /// The host has the mesh's positions, and they are new.
  void positions_changed(std::size_t mesh);

 private:
  /// What puts a copy out of date.
  enum class Lasts { always, until_move, until_relabelling };

  struct Copy {
    std::shared_ptr<const void> memory;
    std::size_t bytes = 0;  ///< that it takes on the device
    std::size_t mesh = 0;
    Lasts lasts = Lasts::always;
  };

  /// What kernels find through the table of meshes.
  struct Tables {
    std::vector<rules::MeshArrays> meshes;
    std::vector<rules::MaterialData> materials;
    std::vector<packed::MeshOnDevice> packed;
  };

  /// Returns an array's address on the device. The Copy has no memory yet.
  using Place = std::function<const void*(const HostArray&, const Copy&)>;

  class Translator;

  std::size_t moving_bytes(bool with_normals) const;
  bool prepare_moving(const Needs& needs);
  void forget_old_labels();
  Tables translate(const Needs& needs, const Place& place);
  void upload(const Needs& needs, bool is_paged);

  const SceneData& scene_;
  const MeshletStore& meshlets_;
  StreamDevice& device_;
  PageCache& pages_;
  Launcher on_ = device_.launcher();
  std::map<std::size_t, MovingMesh> moving_;
  std::map<HostArray::Key, Copy> copies_;
  std::optional<std::pair<Needs, std::uint64_t>> provided_;  ///< and the scene's revision
  std::uint64_t labels_revision_ = 0;
  bool is_paged_ = false;
  std::map<std::size_t, RecordRange> locator_fields_;  ///< by mesh, once they have been looked for
  std::vector<rules::MeshArrays> table_;
  DeviceArray<rules::MeshArrays> device_table_{device_};
  DeviceArray<rules::MaterialData> device_materials_{device_};
  DeviceArray<packed::MeshOnDevice> device_packed_{device_};
  DeviceArray<rules::ColorTables> device_colors_{device_};
  const rules::MeshArrays* meshes_ = nullptr;
  const rules::ColorTables* colors_ = nullptr;
};

}  // namespace rastrum::cuda
