#pragma once

// What shading reads, in device memory.

#include <map>
#include <optional>
#include <vector>

#include "device/cuda/stream_device.hpp"
#include "geometry/cuda/moving_mesh.hpp"
#include "geometry/scene_data.hpp"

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
  DeviceScene(const SceneData& scene, StreamDevice& device) : scene_(scene), device_(device) {}

  /// Brings what is needed to the device, and returns true; or returns false if that takes more than
  /// `allowance` bytes. No needs at all are always met.
  bool provide(const Needs& needs, std::size_t allowance);

  /// These two are on the device. provide() must have succeeded.
  const rules::MeshArrays* meshes() const { return meshes_; }
  const rules::ColorTables* tables() const { return colors_; }

  /// On the device; empty if they were not provided.
  rules::Array<rules::Vec3> positions(std::size_t mesh) const { return table_[mesh].positions; }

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
    std::shared_ptr<void> memory;
    std::size_t bytes = 0;
    std::size_t mesh = 0;
    Lasts lasts = Lasts::always;
  };

  std::size_t moving_bytes(bool with_normals) const;
  void prepare_moving(const Needs& needs);
  bool copy_meshes(const Needs& needs, std::size_t allowance);

  template <class Place>
  std::vector<rules::MeshArrays> translate(const Needs& needs, std::vector<rules::MaterialData>& materials,
                                           const Place& place) const;

  const SceneData& scene_;
  StreamDevice& device_;
  Launcher on_ = device_.launcher();
  std::map<std::size_t, MovingMesh> moving_;
  std::map<const void*, Copy> copies_;                       ///< by host address
  std::optional<std::pair<Needs, std::uint64_t>> provided_;  ///< and the scene's revision
  std::uint64_t labels_revision_ = 0;
  std::vector<rules::MeshArrays> table_;
  DeviceArray<rules::MeshArrays> device_table_{device_};
  DeviceArray<rules::MaterialData> device_materials_{device_};
  DeviceArray<rules::ColorTables> device_colors_{device_};
  const rules::MeshArrays* meshes_ = nullptr;
  const rules::ColorTables* colors_ = nullptr;
};

}  // namespace rastrum::cuda
