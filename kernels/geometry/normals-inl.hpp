// The normals at a triangle's corners: the file's, the smooth ones that were worked out, or the face's own.

#ifndef RASTRUM_GEOMETRY_NORMALS_INL_HPP
#define RASTRUM_GEOMETRY_NORMALS_INL_HPP

#include "geometry/mesh.hpp"

namespace RASTRUM_LANES {

/// A unit vector in 30 bits, on an octahedron (Cigolle et al., "A survey of efficient representations for
/// independent unit vectors", 2014). The two bits above are free. `n` must not be zero.
RASTRUM_RULE Ints pack_normal(Vec3 n) {
  const Floats scale = 1.0F / (magnitude(n.x) + magnitude(n.y) + magnitude(n.z)), x = n.x * scale,
               y = n.y * scale;
  const auto steps = [&](Floats own, Floats other) {
    const Floats folded = float_of(bits_of(1.0F - magnitude(other)) ^ (bits_of(own) & splat(INT32_MIN)));
    return round_to_int(select(less(n.z, splat(0.0F)), folded, own) * 16383.0F) + splat(16383);
  };
  return shift_left(steps(x, y), 15) | steps(y, x);
}

RASTRUM_RULE Vec3 unpack_normal(Ints packed) {
  const Ints zero = splat(0), one = splat(16383);
  const Ints x = (shift_right(packed, 15) & splat(0x7FFF)) - one, y = (packed & splat(0x7FFF)) - one;
  const Ints z = one - magnitude(x) - magnitude(y), fold = greater(zero - z, zero);
  const auto unfolded = [&](Ints value) {
    return to_float(select(less(value, zero), value + fold, value - fold));
  };
  const Vec3 n{unfolded(x), unfolded(y), to_float(z)};
  return n * (1.0F / square_root(dot(n, n)));
}

/// Along a triangle's normal, at a length that neither overflows nor vanishes; zero if it has no area.
RASTRUM_RULE Vec3 face_direction(const Vec3* corners) {
  const Vec3 u = corners[1] - corners[0], v = corners[2] - corners[0];
  const Floats scale = inverse_scale_of(greater(longest(u), longest(v)));
  return cross(u * scale, v * scale);
}

/// Of the normals of a vertex on a crease, the closest to the face's own.
RASTRUM_RULE Vec3 crease_normal(const rules::MeshArrays& mesh, Mask searching, Ints index, Vec3 face) {
  Vec3 best = face;
  // 45.6 degrees: a little beyond the crease angle, so that a face always finds the side that it is part of.
  Floats best_cosine = splat(0.7F);
  // A list ends by itself, unless its page is missing or a file is not sound.
  for (uint32_t tried = 0; tried < rules::most_crease_normals; ++tried, index = minus_unsigned(index, ~0U)) {
    searching = both(searching, less_unsigned(index, static_cast<uint32_t>(mesh.crease_normals.size)));
    if (!any(searching)) break;
    const Ints packed = fetch(mesh.crease_normals, select(searching, index, splat(0)));
    const Vec3 candidate = unpack_normal(packed);
    const Mask closer = both(searching, less(best_cosine, dot(candidate, face)));
    best_cosine = select(closer, dot(candidate, face), best_cosine);
    best = select(closer, candidate, best);
    searching = but_not(searching, less(packed, splat(0)));  // last_normal_bit is the sign
  }
  return best;
}

/// `word` is the vertex's in MeshArrays::smooth_normals.
RASTRUM_RULE Vec3 smooth_normal(const rules::MeshArrays& mesh, Ints word, Vec3 direction) {
  const Mask plain = less_unsigned(word, rules::no_normal), creased = less(word, splat(0));
  const Vec3 normal = unpack_normal(word);
  if (!any(negated(plain))) return normal;
  return select(plain, normal, crease_normal(mesh, creased, word & splat(INT32_MAX), normalized(direction)));
}

/// A file's normal at unit length, or zero. Most are as near to that as their digits allow.
RASTRUM_RULE Vec3 given_normal(const rules::MeshArrays& mesh, Ints index) {
  const Vec3 n = fetch(mesh.normals, index);
  const Mask off = negated(less(magnitude(dot(n, n) - 1.0F), splat(0x1p-18F)));
  return any(off) ? select(off, normalized(n), n) : n;
}

/// In the mesh's space. `direction` is the face's.
RASTRUM_RULE Vec3 corner_normal(const rules::MeshArrays& mesh, Ints smooth_word, Ints given, Vec3 direction) {
  const Vec3 own = mesh.normals.empty() ? vec3(0, 0, 0) : given_normal(mesh, given);
  return any(is_zero(own)) ? select(is_zero(own), smooth_normal(mesh, smooth_word, direction), own) : own;
}

/// A triangle's unit normal, and how much it counts at each corner: by the corner's angle (Thuermer and
/// Wuethrich, "Computing vertex normals from polygonal facets", 1998). All is zero if it has no area.
struct FaceWedges {
  Vec3 normal;
  Floats weights[3];
};

RASTRUM_RULE FaceWedges wedges_of(const Vec3* corners) {
  const Vec3 first = corners[1] - corners[0], second = corners[2] - corners[0];
  const Floats scale = inverse_scale_of(greater(longest(first), longest(second)));
  const Vec3 u = first * scale, v = second * scale, direction = cross(u, v);
  const Floats square = dot(direction, direction), sine = square_root(square);
  const Mask has_area = less(splat(1e-30F), square);
  // The "diamond angle" runs from 0 to 2 within 4 degrees of the true one, and needs no arctangent. The least
  // weight leaves a needle's normal enough bits in fixed point.
  const auto weight = [&](Floats cosine) RASTRUM_INLINE {
    return select(has_area, greater(1.0F - cosine / (sine + magnitude(cosine)), splat(0x1p-10F)),
                  splat(0.0F));
  };
  return {select(has_area, direction * (1.0F / sine), vec3(0, 0, 0)),
          {weight(dot(u, v)), weight(dot(u, u - v)), weight(dot(v, v - u))}};
}

/// In fixed point, so that sums do not depend on their order. 32 bits hold the sum of 63.
RASTRUM_RULE Triple<Ints> weighted_normal(Vec3 normal, Floats weight) {
  const Vec3 v = normal * (weight * 0x1p24F);
  return {round_to_int(v.x), round_to_int(v.y), round_to_int(v.z)};
}

}  // namespace RASTRUM_LANES

#endif
