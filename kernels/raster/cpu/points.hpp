#pragma once

// Points are culled by their meshlets' boxes, and go to the keys of the whole batch by atomics.

#include "raster/draw_list.hpp"

namespace rastrum::cpu {

/// `keys` are those of the draw's view.
void draw_points(const MeshletTree& cloud, const rules::Draw& draw, const rules::Uniforms& uniforms,
                 const rules::PointStyle& style, bool culling, rules::Key* keys);

}  // namespace rastrum::cpu
