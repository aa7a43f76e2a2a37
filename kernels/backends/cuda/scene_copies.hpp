#pragma once

// What CUDA keeps of a scene, and how the memory budget is shared between its parts.

#include "backends/backend.hpp"
#include "raster/cuda/rasterizer.hpp"

namespace rastrum::cuda {

/// The hierarchies come first in the budget, then the meshlets if they fit. Shading shares the rest with the
/// device's budgeted arrays, which are those of visibility queries and lifts. Once anything has to be paged,
/// the page cache takes most of what is left.
class SceneCopies final : public SeparateMemory {
 public:
  /// The device must be current. A `budget` of 0 bytes stands for most of its free memory.
  SceneCopies(SceneData& scene, StreamDevice& device, std::size_t budget, const CudaTuning& tuning);

  SceneOnDevice on_device() { return {scene_, store_, arrays_, pages_}; }

  /// Provides what rasterizing a list reads: its trees, the arrays of its alpha tests, and its points.
  void provide_for_keys(const DrawList& list) { provide(list, {}); }

  /// Notes that a view has needed more pages for its shading than the cache holds. Fetching them would take
  /// longer than shading on the host, so that is done from now on wherever shading would be paged.
  void give_up_paged_shading() { pages_shading_ = false; }

  std::size_t lens_pixels() const override;
  bool provide_for(const Batch& batch) override;
  std::optional<Bounds> move_vertices(std::size_t mesh, const NewPositions& positions) override;
  MeshPositions recall_positions() override;
  void positions_changed(std::size_t mesh) override;

 private:
  /// What the meshlets, the page cache and `taken` more bytes leave.
  std::size_t left_after(std::size_t taken) const {
    return budget_ - std::min(budget_, store_.bytes() + pages_.bytes() + taken);
  }
  std::size_t shading_budget() const { return left_after(device_.budgeted_bytes()); }
  bool provide(const DrawList& list, const Needs& needs);
  bool provide_arrays(const DrawList& list, const Needs& needs);

  const SceneData& scene_;
  StreamDevice& device_;
  std::size_t free_bytes_;  ///< at the start
  std::size_t budget_;
  std::size_t least_shading_pages_;
  PageCache pages_;
  MeshletStore store_;
  DeviceScene arrays_;
  DeviceArray<MoveReport> move_report_{device_};
  /// It is set once memory has been short, so that meshes do not pass to and fro in every frame.
  bool host_moves_ = false;
  bool pages_shading_ = true;
};

}  // namespace rastrum::cuda
