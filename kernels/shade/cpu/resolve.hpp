#pragma once

// From the visibility buffer to the layers.

#include "raster/cpu/tile.hpp"
#include "shade/composite.hpp"
#include "shade/layers.hpp"
#include "shade/resolve.hpp"

namespace rastrum::cpu {

void resolve_pixels(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect);

/// Writes the colour of a tile whose pixels have a block of keys each. `sums` is working memory.
void resolve_samples(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                     const SamplePattern& pattern, Buffer<rules::ColorSum>& sums);

/// Writes a pass's targets from the keys of the whole batch, wherever they were drawn.
void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views);

/// rules::composite_pixel() for each pixel. Returns whether any needs another layer.
bool composite(const rules::Compositing& state);

}  // namespace rastrum::cpu
