#pragma once

// The life of a tile: clear, draw, resolve. It is compiled once for each SIMD target, of which the best is
// picked at run time.

#include <string>

#include "geometry/prepared_geometry.hpp"
#include "raster/cpu/bin.hpp"
#include "shade/targets.hpp"

namespace rastrum::cpu {

/// What all tiles of a pass share.
struct TileContext {
  rules::Uniforms uniforms;
  const Samples* samples;
  const SamplePattern* pattern;
  const PreparedGeometry* geometry;
  const Tuning* tuning;
  rules::Targets targets;
  rules::Key* keys;  ///< if set, tiles leave their keys here and write no targets
  bool continues;    ///< they also start from those
};

/// A node of an instance's bvh, or one of its meshlets, that waits to be drawn.
struct Candidate {
  std::int32_t depth_bits;  ///< nothing in it is nearer
  std::uint32_t draw;
  std::uint32_t index;
  bool is_meshlet;
  bool is_small;  ///< no triangle in it is large, or leaves the inner range of depths
  rules::Box cells;
};

/// One thread's working memory: about a tile's keys, whatever the size of the image.
struct Workspace {
  Buffer<rules::Key> keys;
  Buffer<std::int32_t> positions;
  Buffer<rules::ColorSum> sums;
  std::vector<Candidate> heap;
};

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace);

/// Such as "AVX2".
std::string simd_target_name();

}  // namespace rastrum::cpu
