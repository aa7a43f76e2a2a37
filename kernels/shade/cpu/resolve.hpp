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

/// Elements of one view, each with the place where it is shaded.
struct Fragments {
  /// Each array has room for so many more.
  static constexpr std::size_t padding = 16;

  std::size_t count = 0;
  std::vector<std::int32_t> ids, x, y, cube_faces;
  /// What each adds to its pixel, and the share of the light behind it that it passes.
  std::vector<rules::Vec3> light, through;
};

/// Fills their light and their through.
void shade_fragments(const rules::Uniforms& uniforms, std::uint32_t view, Fragments& fragments);

/// Writes a pass's targets from the keys of the whole batch, wherever they were drawn.
void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views);

/// rules::composite_pixel() for each pixel. Returns whether any needs another layer.
bool composite(const rules::Compositing& state);

}  // namespace rastrum::cpu
