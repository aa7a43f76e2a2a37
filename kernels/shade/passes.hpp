#pragma once

// The order in which a batch's keys are drawn, peeled, resolved and composited, for every back end.

#include "shade/batch.hpp"
#include "shade/composite.hpp"

namespace rastrum {

/// The steps of a pass, all on one processor's memory.
struct PassSteps {
  BufferPool& pool;
  /// Rasterizes some or all of the batch's draws.
  std::function<void(const DrawList&, const RasterPass&, rules::Key*)> draw;
  std::function<void(const Pass&, const rules::Targets&, const rules::Key*)> resolve;
  /// rules::composite_pixel() for each pixel. Returns whether any needs another layer.
  std::function<bool(const rules::Compositing&)> composite;
};

/// Fills `output`. `sums` is as borrow_sums() gives it.
void draw_passes(const Batch& batch, const Output& output, rules::ColorSum* sums, const PassSteps& steps);

}  // namespace rastrum
