#pragma once

// What CUDA keeps of a scene, and how the memory budget is shared between its parts.

#include "backends/backend.hpp"
#include "raster/cuda/rasterizer.hpp"

namespace rastrum::cuda {

/// Two staging buffers come first in the budget, then the meshlets if they fit, and shading shares the rest
/// with the device's budgeted arrays, which are those of visibility queries and lifts.
class SceneCopies final : public SeparateMemory {
 public:
  /// The device must be current. A `budget` of 0 bytes stands for three quarters of its free memory.
  SceneCopies(const SceneData& scene, StreamDevice& device, std::size_t budget, const CudaTuning& tuning);

  SceneOnDevice on_device() { return {scene_, store_, arrays_, staging_}; }

  /// Uploads what rasterizing a list reads: the arrays of its alpha tests, and its points if they fit.
  void provide_for_keys(const DrawList& list) { provide(list, {}); }

  std::size_t lens_pixels() const override;
  bool provide_for(const Batch& batch) override;
  std::optional<Bounds> move_vertices(std::size_t mesh, const NewPositions& positions) override;
  MeshPositions recall_positions() override;
  void positions_changed(std::size_t mesh) override;

 private:
  std::size_t resident_budget() const { return budget_ - 2 * staging_.piece_bytes(); }
  /// What the meshlets and `taken` more bytes leave.
  std::size_t left_after(std::size_t taken) const {
    const std::size_t rest = resident_budget() - store_.resident_bytes();
    return rest - std::min(rest, taken);
  }
  std::size_t shading_budget() const { return left_after(device_.budgeted_bytes()); }
  bool provide(const DrawList& list, const Needs& needs);

  const SceneData& scene_;
  StreamDevice& device_;
  std::size_t free_bytes_;  ///< at the start
  std::size_t budget_;
  StagingRing staging_;
  MeshletStore store_;
  DeviceScene arrays_;
  DeviceArray<MoveReport> move_report_{device_};
  /// It is set once memory has been short, so that meshes do not pass to and fro in every frame.
  bool host_moves_ = false;
};

}  // namespace rastrum::cuda
