#pragma once

// The stages that are compiled once for each SIMD target, of which the best is picked at run time.

#include <string>

#include "cpu/bin.hpp"
#include "cpu/bvh.hpp"

namespace rastrum::cpu {

/// What all tiles of a pass share.
struct TileContext {
  rules::Uniforms uniforms;
  const Meshlets* meshlets;
  const Bvh* bvhs;  ///< one a mesh
  const Tuning* tuning;
  rules::Targets targets;
  rules::Key* keys;  ///< if set, tiles leave their keys here and write no targets
};

/// One thread's working memory: about a tile's keys, whatever the size of the image.
struct Workspace {
  Buffer<rules::Key> keys;
  std::vector<Candidate> heap;
};

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace);

/// Resolves some rows of one view from the keys of the whole batch.
void resolve_rows(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
                  std::uint32_t view, int first_row, int end_row);

/// Such as "AVX2".
std::string simd_target_name();

}  // namespace rastrum::cpu
