#pragma once

// What the renderer asks of a back end.

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "device/compute_device.hpp"
#include "device/tuning.hpp"
#include "raster/rules/point.hpp"
#include "raster/sample_tables.hpp"
#include "rastrum/options.hpp"
#include "shade/layers.hpp"
#include "shade/resolve.hpp"

namespace rastrum {

inline rules::Wants wants_of(const rules::Style& style, Layer layers) {
  return wants_of(style, has(layers, Layer::color), has(layers, Layer::normals),
                  has(layers, Layer::barycentrics | Layer::uv));
}

/// One drawing of all views of a batch. Supersampling takes a pass for each colour sample.
struct Pass {
  Layer layers = Layer::none;  ///< that it writes
  std::int32_t sample = 0;
  std::int32_t sample_count = 1;
  rules::Sample shift{};               ///< from each pixel's centre: at most half a pixel
  const rules::Key* peeled = nullptr;  ///< as in rules::Uniforms, and in the same memory as the keys
  bool continues = false;              ///< it draws over the keys that are there, and has `peeled`
};

/// Layers that each hold view after view.
struct Output {
  std::array<std::shared_ptr<void>, layer_count> layers;
  std::optional<int> cuda_device;

  bool empty() const { return layers == decltype(layers){}; }
  /// The same memory, without its first pixels.
  Output from_pixel(std::size_t first) const;
};

/// Views of one size and lens that are drawn together.
struct Batch {
  std::shared_ptr<const Samples> samples;
  rules::Style style{};
  std::vector<rules::View> views;
  std::vector<rules::Draw> draws;
  std::vector<Pass> passes;  ///< those of the colour samples come last
  Layer layers = Layer::none;
  Mode mode = Mode::surface;
  Memory memory = Memory::host;
  Output destination{};  ///< in that memory; empty unless the batch is part of a stack
  int peel = 0;
  bool composites = false;  ///< its colour shows what is behind translucent surfaces
  rules::PointStyle point_style{};

  const rules::Grid& grid() const { return samples->grid; }
  /// With the pass's shift.
  rules::Grid grid_of(const Pass& pass) const;
  std::uint32_t view_count() const { return static_cast<std::uint32_t>(views.size()); }
  std::size_t pixel_count() const { return grid().pixel_count() * views.size(); }
  /// Whether one drawing of each pass is not enough.
  bool is_layered() const { return peel != 0 || composites; }
  bool is_supersampled() const { return passes.back().sample_count > 1; }
};

Output borrow_layers(BufferPool& pool, Layer layers, std::size_t pixels);

/// The batch's destination, if it has one `where` the pool's memory is; else from the pool.
Output borrow_output(BufferPool& pool, const Batch& batch, Memory where = Memory::host);

/// With room for a vector load that starts at the last.
std::shared_ptr<rules::Key> borrow_keys(BufferPool& pool, const Batch& batch);

/// Null unless the batch is supersampled.
std::shared_ptr<rules::ColorSum> borrow_sums(BufferPool& pool, const Batch& batch);

/// Where a pass writes.
rules::Targets targets_of(const Pass& pass, const Output& output, rules::ColorSum* sums);

/// All vertices of one mesh.
struct NewPositions {
  std::span<const glm::vec3> values;
  Memory memory = Memory::host;
  glm::dvec3 origin{0};  ///< is subtracted from each; zero for host memory
};

/// By mesh.
using MeshPositions = std::map<std::size_t, std::vector<glm::vec3>>;

/// A batch on its way. Destroying it early abandons the batch safely.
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
  virtual void draw_keys(const Batch& batch, const Pass& pass, rules::Key* keys) = 0;

  virtual ComputeDevice& device() = 0;

  /// As draw_keys(), for listed samples. They and the keys are in the device's memory.
  virtual void draw_listed(const Batch& batch, rules::Key* keys) { draw_keys(batch, {}, keys); }

  /// Moves a mesh without the host, if it can, and then returns the new bounds for SceneData::set_moved_away.
  /// If it cannot, recall_positions() must follow. Throws InvalidArgument for memory that it cannot read.
  virtual std::optional<Bounds> move_vertices(std::size_t /*mesh*/, const NewPositions& /*positions*/) {
    return {};
  }

  /// Hands the meshes that it moved back to the host. Each must then go through positions_changed().
  virtual MeshPositions recall_positions() { return {}; }

  /// Follows SceneData::set_positions.
  virtual void positions_changed(std::size_t mesh) = 0;

  /// The host memory that preparing the scene took.
  virtual std::size_t prepared_bytes() const = 0;
};

/// A batch that is drawn when its result is asked for.
std::unique_ptr<Pending> deferred(std::function<Output()> draw);

}  // namespace rastrum
