#pragma once

// Alpha tests, a vector at a time. Fragments wait for theirs here, so that small triangles fill the lanes.

#include <array>

#include "raster/cpu/tile_layers.hpp"
#include "raster/rules/uniforms.hpp"

namespace rastrum::cpu {

/// Fragments of one draw that have passed every other test.
struct Cutouts {
  static constexpr int capacity = 128;
  using Column = std::array<std::int32_t, capacity>;

  rules::Key* keys;    ///< of the tile
  TileLayers* layers;  ///< takes those of a translucent draw, unless it is null
  int count = 0;
  Column offsets{}, depths{}, elements{}, x{}, y{};

  rules::Key key(const rules::Draw& draw, int i) const {
    return rules::make_key(depths[i], draw.first_id + static_cast<std::uint32_t>(elements[i]));
  }

  void move(int from, int to) {
    for (Column* column : {&offsets, &depths, &elements, &x, &y}) (*column)[to] = (*column)[from];
  }
};

/// Draws those that are no holes, and empties the queue, which must not be empty.
void draw_cutouts(const rules::Uniforms& uniforms, const rules::Draw& draw, Cutouts& queue);

}  // namespace rastrum::cpu
