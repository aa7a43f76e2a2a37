#pragma once

// The life of a tile: clear, draw, and hand on its keys. It is compiled once for each SIMD target, of which
// the best is picked at run time.

#include <functional>
#include <string>

#include "raster/cpu/bin.hpp"
#include "raster/cpu/tile_layers.hpp"

namespace rastrum::cpu {

/// The keys of some pixels of a view. Each row may be read up to a vector beyond its end.
struct KeyRect {
  std::uint32_t view;
  rules::Box pixels;
  const rules::Key* keys;  ///< from the first pixel's; null if none shows anything
  std::size_t stride;
  const TileLayers* layers = nullptr;  ///< if they are gathered, and a translucent surface reaches the pixels
};

/// Gets each tile's keys on the thread that drew them, while they are still in its cache.
using TileConsumer = std::function<void(const KeyRect&)>;

/// What all tiles of a pass share.
struct TileContext {
  rules::Uniforms uniforms;
  const Samples* samples;
  const SamplePattern* pattern;
  const SceneData* scene;
  const Tuning* tuning;
  const rules::Key* start;  ///< the keys that a peeled pass draws over; null if tiles start clear
  const TileConsumer* consume;
  TileLayers* layers;  ///< the thread's own; null if translucent surfaces are drawn as any other
};

/// A node of an instance's BVH, or one of its meshlets, that waits to be drawn.
struct Candidate {
  std::int32_t depth_bits;  ///< nothing in it is nearer
  std::uint32_t draw;
  std::uint32_t index;
  bool is_meshlet;
  bool is_small;       ///< no triangle in it is large, or leaves the inner range of depths
  std::uint8_t depth;  ///< the nodes above it
  rules::Box cells;
};

/// One thread's working memory: about a tile's keys, whatever the size of the image.
struct Workspace {
  Buffer<rules::Key> keys;
  Buffer<std::int32_t> positions;
  std::vector<Candidate> heap;
  TileLayers layers;
};

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace);

/// Such as "AVX2".
std::string simd_target_name();

}  // namespace rastrum::cpu
