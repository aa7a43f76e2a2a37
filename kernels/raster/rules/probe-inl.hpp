// Where triangles are far smaller than pixels, most meshlets whose rectangle holds a sample do not cover it.
// A probe finds where the sample's ray crosses a meshlet's slab, and asks whether that is within its box.

#ifndef RASTRUM_RASTER_RULES_PROBE_INL_HPP
#define RASTRUM_RASTER_RULES_PROBE_INL_HPP

#include "raster/rules/cull-inl.hpp"

namespace RASTRUM_LANES {

/// For each vertex of a meshlet, dot(normal, vertex - its box's centre) is within `reach` of `middle`. A slab
/// of all zeros holds everything.
struct Slab {
  Vec3 normal;
  Floats middle, reach;
};

class SlabProbe {
 public:
  /// For the box and the slab of a meshlet, and samples near (x, y).
  RASTRUM_RULE SlabProbe(const Transform& t, const Aabb& box, const Slab& slab, Floats x, Floats y)
      : x_(x), y_(y) {
    const auto row = [](const float* r) RASTRUM_INLINE { return vec3(r[0], r[1], r[2]); };
    const auto at_center = [&](const float* r) RASTRUM_INLINE {
      return apply_row(r, box.center[0], box.center[1], box.center[2]);
    };
    const Vec3 radius{box.radius[0], box.radius[1], box.radius[2]},
        w = t.perspective() ? row(t.depth) : vec3(0, 0, 0);
    const Vec3 normal = slab.normal;
    // The ray through (x, y) is where two planes meet. With the slab's, Cramer's rule gives the crossing.
    const Vec3 across = row(t.x) - w * x, down = row(t.y) - w * y, ray = cross(across, down);
    by_x_ = cross(down, normal);
    by_y_ = cross(normal, across);
    w_ = t.perspective() ? at_center(t.depth) : splat(1.0F);
    center_x_ = at_center(t.x) - x * w_;
    center_y_ = at_center(t.y) - y * w_;
    middle_ = ray * slab.middle;

    // As in screen_bounds_of(), two subpixels allow for snapping, and the errors count twice.
    const Floats w_spread = dot(magnitudes(w), radius), most_w = magnitude(w_) + w_spread;
    const Floats slack_x = 2.0F * (t.error_x + magnitude(x) * t.error_w() + most_w),
                 slack_y = 2.0F * (t.error_y + magnitude(y) * t.error_w() + most_w);
    const Floats cancellation =
        0x1p-20F * sum_of(radius) * sum_of(magnitudes(across)) * sum_of(magnitudes(down)) + 1e-30F;
    limit_ = radius * magnitude(dot(ray, normal)) + magnitudes(ray) * slab.reach +
             magnitudes(by_x_) * slack_x + magnitudes(by_y_) * slack_y +
             Vec3{cancellation, cancellation, cancellation};
    limit_by_distance_ =
        (magnitudes(by_x_) + magnitudes(by_y_)) * (w_spread + 2 * t.error_w() + 0x1p-20F * most_w);
    // Beyond this range the products above may have overflowed, or lost their digits.
    sound_ = both(less(splat(1e-18F), longest(ray)),
                  less(longest(ray) * greater(most_w, splat(1.0F)) + longest(limit_), splat(1e30F)));
  }

  /// True only if nothing in the meshlet can cover the sample at (x, y).
  RASTRUM_RULE Mask misses(Floats x, Floats y) const {
    const Floats dx = x - x_, dy = y - y_;
    const Vec3 crossing = magnitudes(by_x_ * (dx * w_ - center_x_) + by_y_ * (dy * w_ - center_y_) + middle_),
               limit = limit_ + limit_by_distance_ * greater(magnitude(dx), magnitude(dy));
    return both(sound_, either(either(less(limit.x, crossing.x), less(limit.y, crossing.y)),
                               less(limit.z, crossing.z)));
  }

 private:
  static RASTRUM_RULE Vec3 magnitudes(Vec3 v) { return {magnitude(v.x), magnitude(v.y), magnitude(v.z)}; }

  Floats x_, y_, w_, center_x_, center_y_;
  /// From the box's centre, and all times the determinant.
  Vec3 by_x_, by_y_, middle_, limit_, limit_by_distance_;
  Mask sound_;
};

}  // namespace RASTRUM_LANES

#endif
