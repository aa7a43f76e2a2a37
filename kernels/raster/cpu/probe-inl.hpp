// Where triangles are far smaller than pixels, most meshlets whose rectangle holds a sample do not cover it.
// A probe finds where the sample's ray crosses a meshlet's slab, and asks whether that is within its box.

#if defined(RASTRUM_RASTER_CPU_PROBE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_PROBE_INL_HPP
#undef RASTRUM_RASTER_CPU_PROBE_INL_HPP
#else
#define RASTRUM_RASTER_CPU_PROBE_INL_HPP
#endif

#include "raster/cpu/nodes-inl.hpp"
#include "raster/cpu/regular_samples-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

class SlabProbe {
 public:
  /// For a vector of a leaf's children, and samples near (x, y).
  HWY_INLINE SlabProbe(const Transform& t, const Aabb& box, const Slabs& slabs, int first, Floats x, Floats y)
      : x_(x), y_(y) {
    const auto row = [](const float* r) HWY_ATTR { return vec3(r[0], r[1], r[2]); };
    const auto at_center = [&](const float* r)
                               HWY_ATTR { return apply_row(r, box.center[0], box.center[1], box.center[2]); };
    const Vec3 radius{box.radius[0], box.radius[1], box.radius[2]},
        w = t.perspective() ? row(t.depth) : vec3(0, 0, 0);
    const Vec3 normal{Load(df, &slabs.normal[0][first]), Load(df, &slabs.normal[1][first]),
                      Load(df, &slabs.normal[2][first])};
    // The ray through (x, y) is where two planes meet. With the slab's, Cramer's rule gives the crossing.
    const Vec3 across = row(t.x) - w * x, down = row(t.y) - w * y, ray = cross(across, down);
    by_x_ = cross(down, normal);
    by_y_ = cross(normal, across);
    w_ = t.perspective() ? at_center(t.depth) : splat(1.0F);
    center_x_ = at_center(t.x) - x * w_;
    center_y_ = at_center(t.y) - y * w_;
    middle_ = ray * Load(df, &slabs.middle[first]);

    // As in screen_bounds_of(), two subpixels allow for snapping, and the errors count twice.
    const Floats w_spread = dot(magnitudes(w), radius), most_w = magnitude(w_) + w_spread;
    const Floats slack_x = 2.0F * (t.error_x + magnitude(x) * t.error_w() + most_w),
                 slack_y = 2.0F * (t.error_y + magnitude(y) * t.error_w() + most_w);
    const Floats cancellation =
        0x1p-20F * sum_of(radius) * sum_of(magnitudes(across)) * sum_of(magnitudes(down)) + 1e-30F;
    limit_ = radius * magnitude(dot(ray, normal)) + magnitudes(ray) * Load(df, &slabs.reach[first]) +
             magnitudes(by_x_) * slack_x + magnitudes(by_y_) * slack_y +
             Vec3{cancellation, cancellation, cancellation};
    limit_by_distance_ =
        (magnitudes(by_x_) + magnitudes(by_y_)) * (w_spread + 2 * t.error_w() + 0x1p-20F * most_w);
    // Beyond this range the products above may have overflowed, or lost their digits.
    sound_ = both(less(splat(1e-18F), longest(ray)),
                  less(longest(ray) * greater(most_w, splat(1.0F)) + longest(limit_), splat(1e30F)));
  }

  /// True only if nothing in the meshlet can cover the sample at (x, y).
  HWY_INLINE Mask misses(Floats x, Floats y) const {
    const Floats dx = x - x_, dy = y - y_;
    const Vec3 crossing = magnitudes(by_x_ * (dx * w_ - center_x_) + by_y_ * (dy * w_ - center_y_) + middle_),
               limit = limit_ + limit_by_distance_ * greater(magnitude(dx), magnitude(dy));
    return both(sound_, either(either(less(limit.x, crossing.x), less(limit.y, crossing.y)),
                               less(limit.z, crossing.z)));
  }

 private:
  static HWY_INLINE Vec3 magnitudes(Vec3 v) { return {magnitude(v.x), magnitude(v.y), magnitude(v.z)}; }

  Floats x_, y_, w_, center_x_, center_y_;
  /// From the box's centre, and all times the determinant.
  Vec3 by_x_, by_y_, middle_, limit_, limit_by_distance_;
  Mask sound_;
};

/// The chosen lanes' cells, shrunk to those whose samples their meshlets may cover.
template <class Samples>
HWY_INLINE Box probe_cells(const Samples& samples, const Transform& transform, const Aabb& box,
                           const Slabs& slabs, int first, const Box& cells, Mask chosen) {
  const Ints one = splat(1), none = splat(CpuTuning::largest_tile);
  Ints column = cells.x0, row = cells.y0;
  Positions at = samples.at(IfThenElseZero(chosen, pair_of(column, row)));
  const SlabProbe probe(transform, box, slabs, first, to_float(at.x), to_float(at.y));
  Box kept{select(chosen, none, cells.x0), select(chosen, none, cells.y0), IfThenZeroElse(chosen, cells.x1),
           IfThenZeroElse(chosen, cells.y1)};
  while (true) {
    const Mask hit = but_not(chosen, probe.misses(to_float(at.x), to_float(at.y)));
    kept = {select(hit, lesser(kept.x0, column), kept.x0), select(hit, lesser(kept.y0, row), kept.y0),
            select(hit, greater(kept.x1, column + one), kept.x1), select(hit, row + one, kept.y1)};
    const Mask wraps = equal(column + one, cells.x1);
    column = select(wraps, cells.x0, column + one);
    row = select(wraps, row + one, row);
    chosen = both(chosen, less(row, cells.y1));
    if (!any(chosen)) return kept;
    at = samples.at(IfThenElseZero(chosen, pair_of(column, row)));
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
