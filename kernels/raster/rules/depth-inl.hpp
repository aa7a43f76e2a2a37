// Depth across a triangle, and the bits by which it is compared. z is 1 / depth in perspective, which is
// linear on the screen and has a float's relative precision at every distance, as reversed Z has.

#ifndef RASTRUM_RASTER_RULES_DEPTH_INL_HPP
#define RASTRUM_RASTER_RULES_DEPTH_INL_HPP

#include "raster/rules/draw.hpp"
#include "raster/rules/key.hpp"

namespace RASTRUM_LANES {

/// Bits that grow with z/w over [-1, 1], and give it back exactly. They count from 2.0, so that a key is
/// never a denormal double.
RASTRUM_RULE Ints encode_ndc_depth(Floats z) {
  const Ints middle = bits_of(splat(2.0F)), offset = bits_of(lesser(magnitude(z), splat(1.0F)));
  return select(less(z, splat(0.0F)), middle - offset, middle + offset);
}

RASTRUM_RULE Floats decode_ndc_depth(Ints bits) {
  const Ints offset = bits - bits_of(splat(2.0F));
  return float_of(magnitude(offset) | (offset & splat(INT32_MIN)));
}

/// A positive float orders as its bits do, so the depth test compares integers.
template <rules::DepthKind Kind = rules::DepthKind::eye>
RASTRUM_RULE Ints encode_depth(Floats z, int32_t depth_flip) {
  return Kind == rules::DepthKind::ndc ? encode_ndc_depth(z) : bits_of(z) ^ splat(depth_flip);
}

/// The same, or clear_depth before the near plane and behind the far one. z/w has those at -1 and 1.
template <rules::DepthKind Kind>
RASTRUM_RULE Ints encode_clipped_depth(Floats z, int32_t depth_flip, int32_t near_bits, int32_t far_bits) {
  const Ints bits = encode_depth<Kind>(z, depth_flip);
  const Mask clipped = Kind == rules::DepthKind::ndc
                           ? negated(at_most(magnitude(z), splat(1.0F)))
                           : either(less(bits, splat(near_bits)), less(splat(far_bits), bits));
  return select(clipped, splat(rules::clear_depth), bits);
}

RASTRUM_RULE Floats decode_depth(Ints depth_bits, int32_t depth_flip) {
  const Floats z = float_of(depth_bits ^ splat(depth_flip));
  return depth_flip != 0 ? splat(1.0F) / z : z;
}

/// z over a small triangle: base + the sum of slope[i] times the edge function opposite corner i. One slope
/// is zero, so the sum has the same bits in any order, and coincident triangles tie exactly.
struct ZInterpolant {
  Floats base;
  Floats slope[3];
};

RASTRUM_RULE ZInterpolant make_z_interpolant(Floats z0, Floats z1, Floats z2, Ints area) {
  const Floats base = lesser(lesser(z0, z1), z2);
  const Floats scale = splat(1.0F) / to_float(magnitude(area));
  return {base, {(z0 - base) * scale, (z1 - base) * scale, (z2 - base) * scale}};
}

RASTRUM_RULE Floats interpolate_z(const ZInterpolant& interpolant, Ints e0, Ints e1, Ints e2) {
  return interpolant.base + (interpolant.slope[0] * to_float(e0) + interpolant.slope[1] * to_float(e1) +
                             interpolant.slope[2] * to_float(e2));
}

/// z over any other triangle, from its plane. In double, so that it holds up to the horizon.
template <class T>
RASTRUM_RULE T plane_z(T a, T b, T c, T x, T y) {
  return a * x + (b * y + c);
}

/// Depth bits that no triangle undercuts whose vertices were projected to `depth` or more. The factor allows
/// for 32 roundings of 2^-24, several times what the divide and the interpolation make.
RASTRUM_RULE Ints conservative_depth(const Transform& t, Floats depth) {
  const Floats safe = greater((depth - splat(t.error_depth)) * splat(1 - 0x1p-19F), splat(min_depth / 2));
  return encode_depth(t.perspective() ? splat(1.0F) / safe : safe, t.depth_flip);
}

}  // namespace RASTRUM_LANES

#endif
