#pragma once

// What the renderer asks of a back end.

#include <functional>
#include <optional>

#include "device/compute_device.hpp"
#include "shade/batch.hpp"

namespace rastrum {

/// A batch that has been submitted and may still be rendering. Destroying it early abandons the batch safely.
class Pending {
 public:
  virtual ~Pending() = default;
  virtual Output finish() = 0;
};

/// Draws one SceneData, which must outlive it. Its calls run on the current ThreadPool.
class Backend {
 public:
  virtual ~Backend() = default;

  /// Of the layers that it returns. Only CUDA has device memory.
  virtual BufferPool& frame_pool(Memory memory) = 0;

  /// A lens's samples, as this back end reads them. They must not outlive it. Discs of a radius need `cells`.
  virtual Samples sample_lens(Size size, const rules::Optics& optics, bool cells) = 0;

  /// For how many pixels the samples of lenses may be kept.
  virtual std::size_t lens_pixels() const { return std::size_t{1} << 28; }

  /// Whether start() can make these layers. If not, the host resolves them from draw_keys().
  virtual bool can_resolve(const Batch& /*batch*/) { return true; }

  /// Follows can_resolve(). At most two batches are pending at once. `batch` must outlive the result.
  /// Stage times are appended to `times`, unless it is null, by the time the batch is finished.
  virtual std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* times) = 0;

  /// Fills a key for each pixel of the batch, in host memory.
  virtual void draw_keys(const DrawList& batch, const RasterPass& pass, rules::Key* keys) = 0;

  virtual ComputeDevice& device() = 0;

  /// As draw_keys(), for listed samples. They and the keys are in the device's memory.
  virtual void draw_listed(const DrawList& batch, rules::Key* keys) { draw_keys(batch, {}, keys); }

  /// Moves a mesh without the host, if it can, and then returns the new bounds for SceneData::set_moved_away.
  /// If it cannot, recall_positions() must follow. Throws InvalidArgument for memory that it cannot read.
  virtual std::optional<Bounds> move_vertices(std::size_t /*mesh*/, const NewPositions& /*positions*/) {
    return {};
  }

  /// Hands the meshes that it moved back to the host. Each must then go through positions_changed().
  virtual MeshPositions recall_positions() { return {}; }

  /// Follows SceneData::refit(), for a back end that keeps a copy of the geometry.
  virtual void positions_changed(std::size_t /*mesh*/) {}
};

/// A batch that is drawn when its result is asked for.
std::unique_ptr<Pending> deferred(std::function<Output()> draw);

}  // namespace rastrum
