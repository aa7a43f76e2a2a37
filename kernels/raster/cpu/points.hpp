#pragma once

// Points are culled by their meshlets' boxes, and go to the keys of the whole batch by atomics.

#include "backends/backend.hpp"
#include "geometry/bvh.hpp"

namespace rastrum::cpu {

/// One mesh's vertices.
struct PointCloud {
  Meshlets meshlets;
  Bvh bvh;
};

/// `keys` are those of the draw's view.
void draw_points(const PointCloud& cloud, const rules::Draw& draw, const rules::Uniforms& uniforms,
                 const rules::PointStyle& style, bool culling, rules::Key* keys);

}  // namespace rastrum::cpu
