// Edge functions decide which samples a triangle covers (Pineda, "A parallel algorithm for polygon
// rasterization", 1988). These are the 32-bit ones of small triangles; triangle.hpp has the 64-bit ones.

#ifndef RASTRUM_RASTER_RULES_EDGES_INL_HPP
#define RASTRUM_RASTER_RULES_EDGES_INL_HPP

#include "raster/rules/vertex-inl.hpp"

namespace RASTRUM_LANES {

/// The top-left fill rule: a sample is inside an edge where a x + b y + c is above this. A sample on a left
/// or a top edge is inside, so of two triangles that share an edge, exactly one covers it.
RASTRUM_RULE Ints top_left_bias(Ints a, Ints b) {
  // -1 where a > 0, or a = 0 and b > 0.
  return all_bits(less(all_bits(less(splat(0), b)), a));
}

/// A small triangle's edge functions, positive inside. Edge i is opposite corner i.
struct Edges {
  Ints a[3], b[3];  ///< the change for a subpixel in x and y
  Ints value[3];    ///< at the position given to make_edges
  Ints area;        ///< twice the signed area; negative if counter-clockwise on the screen
};

/// (x, y) must lie within the triangle's extent.
RASTRUM_RULE Edges make_edges(const Vertex& v0, const Vertex& v1, const Vertex& v2, Ints x, Ints y) {
  const Ints a0 = v1.y - v2.y, b0 = v2.x - v1.x;
  const Ints a1 = v2.y - v0.y, b1 = v0.x - v2.x;
  const Ints area = times_short(a0, b1) - times_short(b0, a1);
  const Ints zero = splat(0), flip = shift_right(area, 31);
  const auto inward = [&](Ints value) RASTRUM_INLINE { return (value ^ flip) - flip; };
  Edges e;
  e.a[0] = inward(a0);
  e.b[0] = inward(b0);
  e.a[1] = inward(a1);
  e.b[1] = inward(b1);
  e.a[2] = zero - e.a[0] - e.a[1];
  e.b[2] = zero - e.b[0] - e.b[1];
  for (int i = 0; i < 2; ++i) e.value[i] = times_short(x - v2.x, e.a[i]) + times_short(y - v2.y, e.b[i]);
  e.value[2] = magnitude(area) - e.value[0] - e.value[1];
  e.area = area;
  return e;
}

RASTRUM_RULE Mask is_drawn(Ints area, int32_t culled_sign) {
  const Ints zero = splat(0);
  if (culled_sign == 0) return less(zero, magnitude(area));
  return culled_sign > 0 ? less(area, zero) : less(zero, area);
}

RASTRUM_RULE Mask covers(const Ints* biases, Ints e0, Ints e1, Ints e2) {
  return both(both(less(biases[0], e0), less(biases[1], e1)), less(biases[2], e2));
}

}  // namespace RASTRUM_LANES

#endif
