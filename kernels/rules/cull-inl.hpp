// Where a bounding box lands on the screen, for frustum and occlusion culling. Every answer is conservative:
// it allows for the rounding of the vertex stage, so culling never changes a pixel.

#ifndef RASTRUM_RULES_CULL_INL_HPP
#define RASTRUM_RULES_CULL_INL_HPP

#include "rules/cells-inl.hpp"

namespace RASTRUM_LANES {

/// An axis-aligned box in the mesh.
struct Aabb {
  Floats center[3];
  Floats radius[3];
};

/// A box around nothing has a negative radius.
RASTRUM_RULE Mask is_filled(const Aabb& v) { return at_most(splat(0.0F), v.radius[0]); }

/// How far (row - s * w) strays within a box from its value at the centre.
RASTRUM_RULE Floats spread(const Aabb& v, const float* row, const float* w, Floats s) {
  return magnitude(splat(row[0]) - s * splat(w[0])) * v.radius[0] +
         magnitude(splat(row[1]) - s * splat(w[1])) * v.radius[1] +
         magnitude(splat(row[2]) - s * splat(w[2])) * v.radius[2];
}

/// All that a box's triangles can touch. Rounding only ever widens it, and NaN leaves it open.
struct ScreenBounds {
  Box extent;
  Floats depth;  ///< of its nearest corner
  Mask visible;
  Mask within_range;  ///< all of it is within the inner range of depths
};

/// A box's screen interval along one axis, and whether it misses [low, high].
struct Interval {
  Ints from, to;
  Mask misses;
};

RASTRUM_RULE Interval interval_of(const Transform& t, const Aabb& v, const float* row, float row_error,
                                  Floats w, Floats least_w, int32_t low, int32_t high) {
  const float w_row[3] = {t.perspective() ? t.depth[0] : 0, t.perspective() ? t.depth[1] : 0,
                          t.perspective() ? t.depth[2] : 0};
  const Floats w_error = splat(t.error_w());
  const Floats value = apply_row(row, v.center[0], v.center[1], v.center[2]);
  const auto slack = [&](Floats s) {
    return spread(v, row, w_row, s) + splat(row_error) + magnitude(s) * w_error;
  };

  // The planes of the frustum's two sides also decide for a box that reaches behind the camera. Here and
  // below, two subpixels allow for snapping and for this function's own rounding.
  const Floats left = splat(static_cast<float>(low - 2)), right = splat(static_cast<float>(high + 2));
  const Mask misses = either(less(value + slack(left), left * w), less(right * w, value - slack(right)));

  const Floats middle = value / w;
  const Floats reach = slack(middle) / least_w + splat(2.0F);
  const Floats guard = splat(static_cast<float>(guard_band));
  const Mask bounded = both(less(splat(0.0F), least_w), less(magnitude(middle) + reach, guard));
  return {round_to_int(select(bounded, middle - reach, splat(0.0F) - guard)),
          round_to_int(select(bounded, middle + reach, guard)), misses};
}

/// `window` is the part of the screen that matters.
RASTRUM_RULE ScreenBounds screen_bounds_of(const Transform& t, const Aabb& v, const int32_t (&window)[4]) {
  const Floats depth = apply_row(t.depth, v.center[0], v.center[1], v.center[2]);
  const Floats depth_spread = spread(v, t.depth, t.depth, splat(0.0F));
  const Floats nearest = depth - depth_spread;
  const Floats error = splat(t.error_depth);
  const Floats w = t.perspective() ? depth : splat(1.0F);
  const Floats least_w = t.perspective() ? nearest - error : w;
  const Interval x = interval_of(t, v, t.x, t.error_x, w, least_w, window[0], window[2]);
  const Interval y = interval_of(t, v, t.y, t.error_y, w, least_w, window[1], window[3]);
  const Floats least = nearest - error, most = depth + depth_spread + error;
  const Mask cut = either(less(most, splat(t.near)), less(splat(t.far), least));
  return {{x.from, y.from, x.to, y.to},
          nearest,
          but_not(is_filled(v), either(cut, either(x.misses, y.misses))),
          both(less(splat(t.inner_near), least - error), less(most + error, splat(t.inner_far)))};
}

}  // namespace RASTRUM_LANES

#endif
