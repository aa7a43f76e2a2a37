#pragma once

// Draws against a list of samples that follow no grid. Tiles need a map from the screen to a lattice of
// samples, which a list lacks, so this is a second path beside them. Meshlets go from near to far. Each
// vector of triangles takes the samples in its box that show nothing nearer yet, and tests them one by one.

#include <span>

#include "geometry/scene_data.hpp"
#include "raster/rules/uniforms.hpp"

namespace rastrum::cpu {

/// The samples and their keys in the order of the cells' slots, so that a row of cells is a run of memory.
struct SlotTables {
  Buffer<std::int32_t> x, y;
  Buffer<rules::Key> keys;
};

struct ListedContext {
  rules::Uniforms uniforms;
  const SceneData* scene;
  bool culling;
  SlotTables* slots;  ///< working memory
};

/// Sets the key of each sample that is in a cell.
void draw_listed(const ListedContext& context, std::span<const rules::Draw> draws, rules::Key* keys);

}  // namespace rastrum::cpu
