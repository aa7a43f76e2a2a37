#pragma once

// A point is one fragment, in the pixel that holds its projection.

#include "rules/lens.hpp"
#include "rules/triangle.hpp"

namespace rastrum::rules {

struct PointFragment {
  uint32_t slot;  ///< no_slot if the point is not seen
  int32_t depth_bits;
};

/// A point goes to the pixel that holds its projection, which is not snapped first.
RASTRUM_RULE PointFragment place_point(const Draw& draw, const Grid& grid, const Optics& optics, Vec3 point) {
  const Transform& t = draw.transform;
  const Vec3d exact = project_exactly(draw, point);
  const auto depth = static_cast<float>(exact.z);
  if (!(depth >= t.near && depth <= t.far)) return {no_slot, 0};
  const double w = t.perspective() ? exact.z : 1.0;
  Point2 at{exact.x / w, exact.y / w};
  if (grid.has_lens()) {
    if (!to_image(optics, {at.x / optics.screen_scale, at.y / optics.screen_scale}, at)) return {no_slot, 0};
  } else {
    at = {at.x / subpixels + (grid.origin_column + 0.5), at.y / subpixels + (grid.origin_row + 0.5)};
  }
  if (!(at.x >= 0 && at.y >= 0 && at.x < grid.width && at.y < grid.height)) return {no_slot, 0};
  return {pixel_slot(grid, static_cast<int32_t>(at.x), static_cast<int32_t>(at.y)),
          encode_depth(t.perspective() ? 1 / depth : depth, t.depth_flip)};
}

}  // namespace rastrum::rules
