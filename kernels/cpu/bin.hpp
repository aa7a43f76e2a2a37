#pragma once

// Binning: which instances may touch which tile.

#include <span>
#include <vector>

#include "prepare/scene_data.hpp"

namespace rastrum::cpu {

/// A node of an instance's bvh, or one of its meshlets, that waits to be drawn.
struct Candidate {
  std::int32_t depth_bits;  ///< nothing in it is nearer
  std::uint32_t draw;
  std::uint32_t index;
  bool is_meshlet;
  bool is_small;  ///< no triangle in it is large
  rules::Box cells;
};

/// A rectangle of one view's cells, which one thread owns from clearing it to resolving it.
struct Tile {
  std::uint32_t view;
  rules::Box cells;
  std::span<const Candidate> instances;  ///< that may touch it
};

struct Bins {
  std::vector<Tile> tiles;
  std::vector<std::vector<Candidate>> lists;
};

/// Cuts every view into tiles, finer where the scene would otherwise keep too few threads busy.
Bins bin_instances(const SceneData& scene, const rules::Grid& grid, const Pass& pass, const Tuning& tuning);

}  // namespace rastrum::cpu
