#pragma once

// The slow, obvious rasterizer that the others are held to: every triangle in its mesh's order against every
// sample in its box, on one thread, with no meshlets and no culling.

#include "raster/clip_list.hpp"
#include "raster/draw_list.hpp"

namespace rastrum::reference {

/// Scattered samples must have been sorted into cells.
void rasterize(const SceneData& scene, const DrawList& list, const RasterPass& pass, rules::Key* keys);

void rasterize(const ClipList& list, rules::Key* keys);

}  // namespace rastrum::reference
