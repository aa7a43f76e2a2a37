// Where a bounding box lands on the screen, for frustum and occlusion culling. Every answer is conservative:
// it allows for the rounding of the vertex stage, so culling never changes a pixel.

#ifndef RASTRUM_RASTER_RULES_CULL_INL_HPP
#define RASTRUM_RASTER_RULES_CULL_INL_HPP

#include "geometry/aabb-inl.hpp"
#include "raster/rules/cells-inl.hpp"

namespace RASTRUM_LANES {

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

/// A box along one axis of the screen, which a `row` of the transform gives.
class AxisBounds {
 public:
  RASTRUM_RULE AxisBounds(const Transform& t, const Aabb& v, const float* row, float row_error, Floats depth)
      : t_(t),
        box_(v),
        row_(row),
        row_error_(row_error),
        w_(t.perspective() ? depth : splat(1.0F)),
        value_(apply_row(row, v.center[0], v.center[1], v.center[2])) {}

  /// Here and below, two subpixels allow for snapping and for this class's own rounding.
  RASTRUM_RULE Pair interval(Floats least_w) const {
    const Floats middle = value_ / w_;
    const Floats reach = slack(middle) / least_w + splat(2.0F);
    const Floats guard = splat(static_cast<float>(guard_band));
    const Mask bounded = both(less(splat(0.0F), least_w), less(magnitude(middle) + reach, guard));
    return {round_to_int(select(bounded, middle - reach, splat(0.0F) - guard)),
            round_to_int(select(bounded, middle + reach, guard))};
  }

  /// By the planes of the frustum's two sides, which also decide for a box that reaches behind the camera.
  RASTRUM_RULE Mask misses(int32_t low, int32_t high) const {
    const Floats left = splat(static_cast<float>(low - 2)), right = splat(static_cast<float>(high + 2));
    return either(less(value_ + slack(left), left * w_), less(right * w_, value_ - slack(right)));
  }

 private:
  RASTRUM_RULE Floats slack(Floats s) const {
    const bool perspective = t_.perspective();
    const float w_row[3] = {perspective ? t_.depth[0] : 0, perspective ? t_.depth[1] : 0,
                            perspective ? t_.depth[2] : 0};
    return spread(box_, row_, w_row, s) + splat(row_error_) + magnitude(s) * splat(t_.error_w());
  }

  const Transform& t_;
  const Aabb& box_;
  const float* row_;
  float row_error_;
  Floats w_, value_;
};

/// `window` is the part of the screen that matters. A caller that compares the extent with it, and knows that
/// the box is small there, loses next to nothing by `ignoring_window`.
RASTRUM_RULE ScreenBounds screen_bounds_of(const Transform& t, const Aabb& v, const int32_t (&window)[4],
                                           bool ignoring_window = false) {
  const Floats depth = apply_row(t.depth, v.center[0], v.center[1], v.center[2]);
  const Floats depth_spread = spread(v, t.depth, t.depth, splat(0.0F));
  const Floats nearest = depth - depth_spread;
  const Floats error = splat(t.error_depth);
  const Floats least = nearest - error, most = depth + depth_spread + error;
  const Floats least_w = t.perspective() ? least : splat(1.0F);
  const AxisBounds across(t, v, t.x, t.error_x, depth), down(t, v, t.y, t.error_y, depth);
  const Pair x = across.interval(least_w), y = down.interval(least_w);
  Mask cut = either(less(most, splat(t.near)), less(splat(t.far), least));
  if (!ignoring_window)
    cut = either(cut, either(across.misses(window[0], window[2]), down.misses(window[1], window[3])));
  return {{x.first, y.first, x.second, y.second},
          nearest,
          but_not(is_filled(v), cut),
          both(less(splat(t.inner_near), least - error), less(most + error, splat(t.inner_far)))};
}

}  // namespace RASTRUM_LANES

#endif
