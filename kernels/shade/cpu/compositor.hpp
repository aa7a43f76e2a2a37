#pragma once

// The colour of the pixels of a tile that show something translucent.

#include "shade/cpu/resolve.hpp"

namespace rastrum::cpu {

/// It keeps one thread's working memory from tile to tile.
class TileCompositor {
 public:
  /// Writes the pixels that `rect.layers` lists, each of which has `samples` stacks, to the batch's `color`.
  void composite(const rules::Uniforms& uniforms, const KeyRect& rect, int samples, rules::Rgba* color);

 private:
  void list_elements(const TileLayers& layers, int samples);
  void queue_elements(const rules::Grid& grid, const TileLayers& layers);
  rules::SampleLight blend(std::span<const rules::Key> stack, const std::uint32_t* elements,
                           rules::LinearColor back) const;

  /// Pixel after pixel, the ids that it shows. Each is shaded once, however many samples it covers.
  std::vector<std::uint32_t> ids_;
  std::vector<std::uint32_t> first_ids_;  ///< of each pixel, and then their count
  std::vector<std::uint32_t> id_places_;  ///< of each key of the stacks, in `ids_`
  std::vector<std::uint32_t> shaded_at_;  ///< the place of each of `ids_` in `fragments_`
  std::vector<std::uint32_t> open_pixels_;
  Fragments fragments_;
};

}  // namespace rastrum::cpu
