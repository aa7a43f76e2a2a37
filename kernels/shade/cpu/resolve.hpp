#pragma once

// From the visibility buffer to the layers.

#include "raster/cpu/sample_pattern.hpp"
#include "shade/layers.hpp"
#include "shade/resolve.hpp"

namespace rastrum::cpu {

/// The keys of some pixels of a view. Each row may be read up to a vector beyond its end.
struct KeyRect {
  std::uint32_t view;
  rules::Box pixels;
  const rules::Key* keys;  ///< from the first pixel's; null if none shows anything
  std::size_t stride;
};

void resolve_pixels(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect);

/// Writes the colour of a tile whose pixels have a block of keys each. `sums` is working memory.
void resolve_samples(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                     const SamplePattern& pattern, Buffer<rules::ColorSum>& sums);

/// Writes a pass's targets from the keys of the whole batch, wherever they were drawn.
void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views);

}  // namespace rastrum::cpu
