#pragma once

// Binning: which instances may touch which tile.

#include <span>
#include <vector>

#include "raster/cpu/sample_pattern.hpp"

namespace rastrum::cpu {

/// An instance that may touch a tile.
struct BinnedDraw {
  std::int32_t depth_bits;  ///< nothing in it is nearer
  std::uint32_t draw;
  rules::Box extent;  ///< on the screen
};

/// A rectangle of one view's pixels, which one thread owns from clearing it to resolving it.
struct Tile {
  std::uint32_t view;
  rules::Box pixels;
  std::span<const BinnedDraw> instances;
};

struct Bins {
  std::vector<Tile> tiles;
  std::vector<std::vector<BinnedDraw>> lists;
};

/// Screen positions around the samples of some pixels.
rules::Box extent_of_samples(const Samples& samples, const SamplePattern& pattern, const rules::Box& pixels);

/// Cuts every view into tiles, finer where the scene would otherwise keep too few threads busy.
Bins bin_instances(const SceneData& scene, const DrawList& list, const SamplePattern& pattern,
                   const Tuning& tuning);

}  // namespace rastrum::cpu
