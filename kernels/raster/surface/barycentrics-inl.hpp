// Where in its triangle a sample lies. Each edge function, divided by the depth of the corner opposite, is
// that corner's perspective-correct weight, up to a factor that all three share.

#ifndef RASTRUM_RASTER_SURFACE_BARYCENTRICS_INL_HPP
#define RASTRUM_RASTER_SURFACE_BARYCENTRICS_INL_HPP

#include "raster/rules/vertex-inl.hpp"

namespace RASTRUM_LANES {

struct Barycentrics {
  Vec3 at;
  Vec3 across, down;       ///< the change to the next pixel, if it was asked for
  Mask counter_clockwise;  ///< on the screen
};

/// Before the division by their sum.
struct RawWeights {
  Vec3 value;
  Vec3 across, down;  ///< for a subpixel
  Floats least_sum;   ///< of `value` anywhere in the triangle
  Floats area;        ///< of which only the sign counts
};

/// The snapped corners of a triangle.
struct ScreenTriangle {
  Triple<Ints> x, y;
  Vec3 z;  ///< in proportion to 1/w; negative if a corner has no place on the screen

  RASTRUM_RULE Mask is_clipped() const { return less(z.x, splat(0.0F)); }
};

/// `corners` are three positions in the mesh.
RASTRUM_RULE ScreenTriangle screen_triangle(const Transform& t, const Vec3* corners) {
  const auto corner = [&](int k)
                          RASTRUM_INLINE { return project(t, corners[k].x, corners[k].y, corners[k].z); };
  const Projection a = corner(0), b = corner(1), c = corner(2);
  Vec3 z{a.vertex.z, b.vertex.z, c.vertex.z};
  z = t.perspective() ? z * inverse_scale_of(longest(z)) : vec3(1, 1, 1);
  z.x = select(both(both(a.snapped, b.snapped), c.snapped), z.x, splat(-1.0F));
  return {{a.vertex.x, b.vertex.x, c.vertex.x}, {a.vertex.y, b.vertex.y, c.vertex.y}, z};
}

RASTRUM_RULE RawWeights snapped_weights(const ScreenTriangle& t, Ints x, Ints y) {
  const Triple<Ints> dx{t.x.x - x, t.x.y - x, t.x.z - x}, dy{t.y.x - y, t.y.y - y, t.y.z - y};
  const Ints reach = magnitude(dx.x) | magnitude(dx.y) | magnitude(dx.z) | magnitude(dy.x) | magnitude(dy.y) |
                     magnitude(dy.z);
  Vec3 edges;
  Floats area;
  // Where 32 bits hold the products, doubles give the same.
  if (any(less(splat(small_extent), reach))) {
    const Vec3d e =
        cross(Vec3d{widen(dx.x), widen(dx.y), widen(dx.z)}, Vec3d{widen(dy.x), widen(dy.y), widen(dy.z)});
    edges = {narrow(e.x), narrow(e.y), narrow(e.z)};
    area = narrow(sum_of(e));
  } else {
    const Triple<Ints> e{times_short(dx.y, dy.z) - times_short(dx.z, dy.y),
                         times_short(dx.z, dy.x) - times_short(dx.x, dy.z),
                         times_short(dx.x, dy.y) - times_short(dx.y, dy.x)};
    edges = {to_float(e.x), to_float(e.y), to_float(e.z)};
    area = to_float(sum_of(e));
  }
  const Vec3 z = t.z;
  return {edges * z, Vec3{to_float(dy.y - dy.z), to_float(dy.z - dy.x), to_float(dy.x - dy.y)} * z,
          Vec3{to_float(dx.z - dx.y), to_float(dx.x - dx.z), to_float(dx.y - dx.x)} * z,
          magnitude(area) * lesser(lesser(z.x, z.y), z.z), area};
}

/// For a triangle with a corner that has no place on the screen: in homogeneous coordinates, and in double.
RASTRUM_RULE RawWeights clipped_weights(const Draw& draw, const Vec3* corners, Ints x, Ints y) {
  const auto corner = [&](int k) { return homogeneous(draw, project_exactly(draw, corners[k])); };
  const Vec3d p0 = corner(0), p1 = corner(1), p2 = corner(2);
  const Vec3d e0 = cross(p1, p2), e1 = cross(p2, p0), e2 = cross(p0, p1), at{widen(x), widen(y), splat(1.0)};
  const Vec3d value{dot(e0, at), dot(e1, at), dot(e2, at)};
  const Doubles scale =
      1.0 / greater(magnitude(value.x) + magnitude(value.y) + magnitude(value.z), splat(1e-290));
  const auto scaled = [&](Vec3d v) {
    return Vec3{narrow(v.x * scale), narrow(v.y * scale), narrow(v.z * scale)};
  };
  return {scaled(value), scaled({e0.x, e1.x, e2.x}), scaled({e0.y, e1.y, e2.y}), splat(0.5F),
          select(less(dot(e0, p0), splat(0.0)), splat(-1.0F), splat(1.0F))};
}

/// A sample outside the triangle is moved onto it. Snapping can put one there, and with several samples a
/// pixel, the centre that is shaded need not be covered.
RASTRUM_RULE Barycentrics divide_by_sum(const RawWeights& w, bool with_derivatives) {
  const Floats zero = splat(0.0F);
  Barycentrics out{vec3(1, 0, 0), vec3(0, 0, 0), vec3(0, 0, 0), less(w.area, zero)};
  const Floats sign = select(out.counter_clockwise, splat(-1.0F), splat(1.0F));
  const Vec3 value = w.value * sign,
             held{greater(value.x, zero), greater(value.y, zero), greater(value.z, zero)};
  const Floats scale = 1.0F / sum_of(held);
  out.at = select(both(less(zero, scale), less(scale, splat(1e30F))), held * scale, out.at);
  if (!with_derivatives) return out;
  const Floats gain = sign * float{subpixels} / greater(sum_of(value), w.least_sum);
  out.across = (w.across - out.at * sum_of(w.across)) * gain;
  out.down = (w.down - out.at * sum_of(w.down)) * gain;
  return out;
}

RASTRUM_RULE Barycentrics select(Mask mask, const Barycentrics& yes, const Barycentrics& no) {
  return {select(mask, yes.at, no.at), select(mask, yes.across, no.across), select(mask, yes.down, no.down),
          either(both(mask, yes.counter_clockwise), but_not(no.counter_clockwise, mask))};
}

template <class T>
RASTRUM_RULE T weighted(Vec3 weights, T a, T b, T c) {
  return a * weights.x + b * weights.y + c * weights.z;
}

}  // namespace RASTRUM_LANES

#endif
