#pragma once

// Plain indexed triangles on the CPU. They are sorted into tiles, and each tile is drawn and resolved by one
// thread.

#include "device/bins.hpp"
#include "gradients/operations.hpp"

namespace rastrum::gradients::cpu {

struct Tile {
  static constexpr int width_bits = 8, height_bits = 6;
  /// Of its keys, with room for a vector to run past the right edge, and for two lines at a time.
  static constexpr int stride = (1 << width_bits) + 24;
  static constexpr size_t capacity = size_t{stride} * ((1 << height_bits) + 1);

  uint32_t view;
  Box cells;
};

struct Tiling {
  explicit Tiling(const Images& of)
      : images(of),
        across(divide_up(of.width, 1 << Tile::width_bits)),
        down(divide_up(of.height, 1 << Tile::height_bits)) {}

  uint32_t index_of(uint32_t view, uint32_t column, uint32_t line) const {
    return (view * down + line) * across + column;
  }

  Tile tile_at(uint32_t index) const {
    const auto x = static_cast<int32_t>(index % across << Tile::width_bits),
               y = static_cast<int32_t>(index / across % down << Tile::height_bits);
    return {index / across / down,
            {x, y, std::min<int32_t>(x + (1 << Tile::width_bits), images.width),
             std::min<int32_t>(y + (1 << Tile::height_bits), images.height)}};
  }

  Images images;
  uint32_t across, down;
};

using TriangleBins = BinnedRecords<int32_t>;

class Rasterizer {
 public:
  explicit Rasterizer(BlockStore& store) : bins_(store) {}

  void draw(const DrawRast& drawing);

 private:
  TriangleBins bins_;
  std::vector<Buffer<Key>> tiles_;  ///< one for each thread
};

/// These two take one triangle at a time, and so are compiled once for all targets. Its indices must be
/// right.
bool set_up_large(const ProjectedMesh& in, uint32_t view, int32_t triangle, LargeTriangle& out);
void bin_widely(const ProjectedMesh& in, uint32_t view, int32_t triangle, TriangleBins::Writer& bins);

}  // namespace rastrum::gradients::cpu
