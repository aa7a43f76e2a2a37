#pragma once

// What shading reads, in device memory.

#include <map>
#include <optional>
#include <vector>

#include "cuda/resources.hpp"
#include "prepare/scene_data.hpp"

namespace rastrum::cuda {

/// Which of the meshes' own arrays the kernels are to read. Those of alpha masks always are.
struct Needs {
  bool surface = false;
  bool normals = false;
  bool color = false;
  bool clouds = false;      ///< the positions of meshes without triangles
  bool all_points = false;  ///< the positions of every mesh

  bool operator==(const Needs&) const = default;
};

/// Device copies of a scene's meshes, each array made when first needed.
class DeviceScene {
 public:
  DeviceScene(const SceneData& scene, cudaStream_t stream) : scene_(scene), stream_(stream) {}

  /// Brings what is needed to the device, and returns true; or returns false if that takes more than
  /// `allowance` bytes. No needs at all are always met.
  bool provide(const Needs& needs, std::size_t allowance);

  /// A batch's Uniforms, apart from its views and draws. provide() must have succeeded.
  rules::Uniforms uniforms_of(const Batch& batch, const Pass& pass) const;

  /// On the device; empty if they were not provided.
  rules::Array<rules::Vec3> positions(std::size_t mesh) const { return table_[mesh].positions; }

  void positions_changed(std::size_t mesh);

 private:
  struct Copy {
    std::shared_ptr<void> memory;
    std::size_t bytes = 0;
    std::size_t mesh = 0;
    bool moves = false;  ///< out of date once the mesh's vertices move
  };

  template <class Place>
  std::vector<rules::MeshArrays> translate(const Needs& needs, std::vector<rules::MaterialData>& materials,
                                           const Place& place) const;

  const SceneData& scene_;
  cudaStream_t stream_;
  std::map<const void*, Copy> copies_;                       ///< by host address
  std::optional<std::pair<Needs, std::uint64_t>> provided_;  ///< and the scene's revision
  std::vector<rules::MeshArrays> table_;
  Scratch device_table_, device_materials_, device_colors_;
  const rules::MeshArrays* meshes_ = nullptr;
  const rules::ColorTables* colors_ = nullptr;
};

}  // namespace rastrum::cuda
