#pragma once

// A back end joins a compute device, a rasterizer and the shading of one processor, for one scene.

#include <functional>
#include <optional>

#include "device/device_array.hpp"
#include "shade/batch.hpp"

namespace rastrum {

/// A batch that has been submitted and may still be rendering. Destroying it early abandons the batch safely.
class Pending {
 public:
  virtual ~Pending() = default;
  virtual Output finish() = 0;
};

/// Returns a batch that is not drawn until its result is asked for.
std::unique_ptr<Pending> deferred(std::function<Output()> draw);

class SeparateMemory;

/// Draws one SceneData, which must outlive it. Its calls run on the current ThreadPool.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual ComputeDevice& device() = 0;

  /// The pool of the layers that it returns. Only CUDA has one in device memory.
  virtual BufferPool& frame_pool(Memory memory) = 0;

  /// Makes a lens's samples as this back end reads them. They must not outlive it. Discs that have a radius
  /// need them sorted into `cells`.
  virtual Samples sample_lens(const Region& region, const rules::Optics& optics, bool cells) = 0;

  /// Fills a key for each sample of the list, and waits for that. All keys are in the device's memory.
  virtual void rasterize(const DrawList& list, const RasterPass& pass, rules::Key* keys) = 0;

  /// Starts to rasterize and shade a batch, which must outlive the result. At most two are pending at once.
  /// Stage times are appended to `times`, unless that is null, by the time the batch is finished. Throws
  /// OverBudget if the host has to shade it after all.
  virtual std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* times) = 0;

  /// Null for a back end that reads the scene where it is, in host memory.
  virtual SeparateMemory* separate_memory() { return nullptr; }
};

/// The side of a back end that keeps copies of the scene within a memory budget, as CUDA does.
class SeparateMemory {
 public:
  virtual ~SeparateMemory() = default;

  /// For how many pixels the samples of lenses may be kept.
  virtual std::size_t lens_pixels() const = 0;

  /// Uploads what shading a batch reads, which must precede Backend::start(). Returns false if that does not
  /// fit. The host then shades the batch from its keys.
  virtual bool provide_for(const Batch& batch) = 0;

  /// Moves a mesh without the host, if it can, and then returns the new bounds for
  /// SceneData::set_moved_away(). If it cannot, recall_positions() must follow. Throws InvalidArgument for
  /// memory that it cannot read.
  virtual std::optional<Bounds> move_vertices(std::size_t mesh, const NewPositions& positions) = 0;

  /// Hands the meshes that it has moved back to the host. Each must then go through positions_changed().
  virtual MeshPositions recall_positions() = 0;

  /// Follows SceneData::refit().
  virtual void positions_changed(std::size_t mesh) = 0;
};

/// Backend::rasterize() for keys in host memory, wherever the back end draws. Only this can draw a list that
/// has groups.
class HostKeys {
 public:
  explicit HostKeys(Backend& backend) : backend_(backend) {}

  void rasterize(const DrawList& list, RasterPass pass, rules::Key* keys);

 private:
  Backend& backend_;
  DeviceArray<rules::Key> keys_{backend_.device()}, peeled_{backend_.device()};
};

}  // namespace rastrum
