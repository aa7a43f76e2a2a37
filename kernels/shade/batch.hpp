#pragma once

// A batch is a draw list with the layers that are to be made from its keys.

#include <array>
#include <optional>

#include "raster/draw_list.hpp"
#include "shade/layers.hpp"
#include "shade/resolve.hpp"

namespace rastrum {

inline rules::Wants wants_of(const rules::Style& style, Layer layers) {
  return wants_of(style, has(layers, Layer::color), has(layers, Layer::normals),
                  has(layers, Layer::barycentrics | Layer::uv));
}

/// One drawing of all views of a batch. Supersampling takes a pass for each colour sample.
struct Pass : RasterPass {
  Layer layers = Layer::none;  ///< that it writes
  std::int32_t sample = 0;
  std::int32_t sample_count = 1;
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
struct Batch : DrawList {
  std::vector<Pass> passes;  ///< those of the colour samples come last
  Layer layers = Layer::none;
  Mode mode = Mode::surface;
  Memory memory = Memory::host;
  Output destination{};  ///< in that memory; empty unless the batch is part of a stack
  int peel = 0;
  bool composites = false;  ///< its colour shows what is behind translucent surfaces

  /// Whether one drawing of each pass is not enough.
  bool is_layered() const { return peel != 0 || composites; }
  bool is_supersampled() const { return passes.back().sample_count > 1; }
};

/// Borrows so many pixels of each of `layers`.
Output borrow_layers(BufferPool& pool, Layer layers, std::size_t pixels);

/// Returns the batch's own destination if that lies in the memory `where`, and otherwise borrows its layers
/// from the pool, which holds such memory.
Output borrow_output(BufferPool& pool, const Batch& batch, Memory where = Memory::host);

/// Borrows the sums of each pixel's colour samples. Returns null unless the batch is supersampled.
std::shared_ptr<rules::ColorSum> borrow_sums(BufferPool& pool, const Batch& batch);

/// Where a pass writes: those layers of `output` that it makes.
rules::Targets targets_of(const Pass& pass, const Output& output, rules::ColorSum* sums);

}  // namespace rastrum
