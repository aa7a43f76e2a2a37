// From a visibility buffer to barycentrics and their change from pixel to pixel, and from gradients of those
// back to clip positions. Both use the true corners, not the snapped ones, and so are smooth in them.

#ifndef RASTRUM_GRADIENTS_BARYCENTRICS_INL_HPP
#define RASTRUM_GRADIENTS_BARYCENTRICS_INL_HPP

#include "gradients/mesh-inl.hpp"

namespace RASTRUM_LANES::diff {

/// The depth bits that the next layer must exceed, from the rast of the one before.
RASTRUM_RULE Ints peeled_depth(const Four& previous) {
  const Floats z = previous.at[2];
  return select(both(less(splat(0.0F), previous.at[3]), at_most(z, z)),
                select(less(z, splat(-1.0F)), splat(-1), encode_ndc_depth(z)), splat(rules::clear_depth));
}

/// A triangle as a pixel's ray sees it. Nothing is divided by w, so nothing needs clipping.
struct RayFrame {
  Doubles s, t;   ///< the pixel in NDC
  Vec3d x, y, w;  ///< of the corners, sheared so that the ray is x = y = 0
  Vec3d areas;    ///< the corners' perspective-correct weights, at some scale
};

RASTRUM_RULE RayFrame ray_frame(const gradients::Images& images, const CornerValues& clip, Ints column,
                                Ints row) {
  const Doubles s = widen(column + column + splat(1)) * (1.0 / images.width) - 1.0,
                t = widen(row + row + splat(1)) * (1.0 / images.height) - 1.0;
  const Vec3d w = widened(clip.across(3)), x = widened(clip.across(0)) - w * s,
              y = widened(clip.across(1)) - w * t;
  return {s, t, x, y, w, cross(x, y)};
}

struct RayBarycentrics {
  Vec3d weights;
  Doubles scale;  ///< 1 over the sum of a RayFrame's areas; 0 for a triangle that only snapping gave an area
  Vec3d areas_by_s, areas_by_t;

  RASTRUM_RULE Vec3d by_s() const { return (areas_by_s - weights * sum_of(areas_by_s)) * scale; }
  RASTRUM_RULE Vec3d by_t() const { return (areas_by_t - weights * sum_of(areas_by_t)) * scale; }
};

RASTRUM_RULE RayBarycentrics barycentrics_in(const RayFrame& f, Mask wanted) {
  const Doubles zero = splat(0.0), third = splat(1 / 3.0), total = sum_of(f.areas);
  const Mask has_area = less(zero, magnitude(total));
  const Doubles scale = select(has_area, 1.0 / total, zero);
  Vec3d weights = f.areas * scale;
  // Snapping may cover a sample just outside the true triangle, where attributes must not be extrapolated.
  if (const Mask outside = but_not(wanted, less(zero, lesser(lesser(weights.x, weights.y), weights.z)));
      any(outside)) {
    const Vec3d held{greater(weights.x, zero), greater(weights.y, zero), greater(weights.z, zero)};
    weights =
        select(outside, select(has_area, held * (1.0 / sum_of(held)), Vec3d{third, third, third}), weights);
  }
  return {weights, scale, cross(f.y, f.w), cross(f.w, f.x)};
}

/// `rast_db` may be null.
RASTRUM_RULE void resolve_rast(const gradients::ProjectedMesh& in, const Pixels& pixels, gradients::Span span,
                               Ints depth_bits, Ints triangle, float* rast, float* rast_db) {
  const gradients::Images& images = in.space.images;
  const Floats zero = splat(0.0F);
  Four values{{zero, zero, zero, zero}}, steps = values;
  if (const FoundTriangle shown = find_triangle(
          in.mesh, pixels.view, triangle, both(pixels.live, less(depth_bits, splat(rules::clear_depth))));
      any(shown.found)) {
    const RayBarycentrics b = barycentrics_in(
        ray_frame(images, fetch_corners(in.space.positions, shown), pixels.column, pixels.row), shown.found);
    values = canonical({{narrow(b.weights.x), narrow(b.weights.y), decode_ndc_depth(depth_bits),
                         to_float(triangle + splat(1))}},
                       shown.found);
    if (rast_db != nullptr) {
      const Vec3 by_x = narrowed(b.by_s() * splat(2.0 / images.width)),
                 by_y = narrowed(b.by_t() * splat(2.0 / images.height));
      steps = canonical({{by_x.x, by_y.x, by_x.y, by_y.y}}, shown.found);
    }
  }
  store(images.rows(rast, 4), span, 0, values);
  if (rast_db != nullptr) store(images.rows(rast_db, 4), span, 0, steps);
}

/// Reverse mode through barycentrics_in() and ray_frame(), to x, y and w of the corners.
RASTRUM_RULE Triple<Vec3> pull_back(const gradients::PositionTerms& in, const Pixels& pixels,
                                    const FoundTriangle& shown) {
  const gradients::Images& images = in.space.images;
  const RayFrame f = ray_frame(images, fetch_corners(in.space.positions, shown), pixels.column, pixels.row);
  const RayBarycentrics b = barycentrics_in(f, shown.found);
  const Doubles zero = splat(0.0);
  const auto through_ratio = [&](Vec3d v, Doubles of_total) RASTRUM_INLINE {
    const Doubles mean = dot(v, b.weights) + of_total;
    return Vec3d{v.x - mean, v.y - mean, v.z - mean} * b.scale;
  };
  Vec3d g{zero, zero, zero}, x = g, y = g, w = g;
  Doubles of_total = zero;
  if (in.grad_rast.values != nullptr) {
    const Four given = fetch(in.grad_rast, pixels.index);
    g = {widen(given.at[0]), widen(given.at[1]), zero};
  }
  if (in.grad_rast_db.values != nullptr) {
    // The gradients of the weights' derivatives by s and t.
    const Four given = fetch(in.grad_rast_db, pixels.index);
    const Vec3d p = Vec3d{widen(given.at[0]), widen(given.at[2]), zero} * splat(2.0 / images.width),
                q = Vec3d{widen(given.at[1]), widen(given.at[3]), zero} * splat(2.0 / images.height);
    g = g - (p * sum_of(b.areas_by_s) + q * sum_of(b.areas_by_t)) * b.scale;
    of_total = dot(p, b.by_s()) + dot(q, b.by_t());
    const Vec3d by_s = through_ratio(p, zero), by_t = through_ratio(q, zero);
    x = cross(by_t, f.w);
    y = cross(f.w, by_s);
    w = cross(by_s, f.y) + cross(f.x, by_t);
  }
  const Vec3d areas = through_ratio(g, of_total);
  x = x + cross(f.y, areas);
  y = y + cross(areas, f.x);
  return {narrowed(x), narrowed(y), narrowed(w - x * f.s - y * f.t)};
}

/// For the runs that start at `pixels`.
template <class Add>
RASTRUM_RULE void add_terms(const gradients::PositionTerms& in, const Pixels& pixels,
                            uint32_t /*first_channel*/, const Add& add) {
  const auto terms_at = [&](const Pixels& here, const Four& /*rast*/, const FoundTriangle& shown)
                            RASTRUM_INLINE { return pull_back(in, here, shown); };
  add_stretches(in.rast, in.mesh, pixels, terms_at, add);
}

}  // namespace RASTRUM_LANES::diff

#endif
