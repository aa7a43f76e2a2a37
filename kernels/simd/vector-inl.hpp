// Vectors and matrices, with a lane in each component.

#ifndef RASTRUM_SIMD_VECTOR_INL_HPP
#define RASTRUM_SIMD_VECTOR_INL_HPP

#include "simd/scalar.hpp"

namespace RASTRUM_LANES {

template <class T>
struct Triple {
  T x, y, z;

  /// Every lane gets the one value of each component of `v`.
  template <class One>
  static RASTRUM_RULE Triple all(const One& v) {
    return {splat(v.x), splat(v.y), splat(v.z)};
  }
};
using Vec3 = Triple<Floats>;
using Vec3d = Triple<Doubles>;

RASTRUM_RULE Vec3d widened(Vec3 v) { return {widen(v.x), widen(v.y), widen(v.z)}; }
RASTRUM_RULE Vec3 narrowed(Vec3d v) { return {narrow(v.x), narrow(v.y), narrow(v.z)}; }

struct Vec2 {
  Floats x, y;
};

struct Pair {
  Ints first, second;
};

struct Mat3 {
  Vec3 rows[3];
};

template <class T>
RASTRUM_RULE Triple<T> operator+(Triple<T> a, Triple<T> b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}

template <class T>
RASTRUM_RULE Triple<T> operator-(Triple<T> a, Triple<T> b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}

template <class T>
RASTRUM_RULE Triple<T> operator*(Triple<T> a, T s) {
  return {a.x * s, a.y * s, a.z * s};
}

template <class T>
RASTRUM_RULE Triple<T> operator*(Triple<T> a, Triple<T> b) {
  return {a.x * b.x, a.y * b.y, a.z * b.z};
}

template <class T>
RASTRUM_RULE Triple<T> select(Mask mask, Triple<T> yes, Triple<T> no) {
  return {select(mask, yes.x, no.x), select(mask, yes.y, no.y), select(mask, yes.z, no.z)};
}

template <class T>
RASTRUM_RULE T sum_of(Triple<T> v) {
  return v.x + v.y + v.z;
}

template <class T>
RASTRUM_RULE T dot(Triple<T> a, Triple<T> b) {
  return sum_of(a * b);
}

/// Swapping the arguments negates the result exactly, which is what makes shared edges watertight.
template <class T>
RASTRUM_RULE Triple<T> cross(Triple<T> a, Triple<T> b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

RASTRUM_RULE Vec3 operator*(const rules::Mat3& m, Vec3 v) {
  return {dot(Vec3::all(m.rows[0]), v), dot(Vec3::all(m.rows[1]), v), dot(Vec3::all(m.rows[2]), v)};
}

RASTRUM_RULE Vec3 vec3(float x, float y, float z) { return {splat(x), splat(y), splat(z)}; }

RASTRUM_RULE Floats longest(Vec3 v) {
  return greater(greater(magnitude(v.x), magnitude(v.y)), magnitude(v.z));
}

RASTRUM_RULE Mask is_zero(Vec3 v) {
  return at_most(magnitude(v.x) + magnitude(v.y) + magnitude(v.z), splat(0.0F));
}

/// Zero times infinity or NaN is NaN. Unlike std::isfinite this needs no branch, so loops are vectorised.
RASTRUM_RULE Mask is_finite(Vec3 v) { return at_most(sum_of(v * splat(0.0F)), splat(0.0F)); }

/// A power of two that brings a positive value to between 2 and 4: a scale without a division or a rounding.
RASTRUM_RULE Floats inverse_scale_of(Floats value) {
  constexpr int32_t exponent = 0x7F800000;
  return float_of(splat(exponent) - greater(bits_of(value) & splat(exponent), splat(1 << 23)));
}

/// Unit length, or zero if `v` has no direction. It holds at scales whose squares leave float's range.
RASTRUM_RULE Vec3 normalized(Vec3 v) {
  const auto is_within = [](Floats square, float low, float high) {
    return both(less(splat(low), square), less(square, splat(high)));
  };
  const Mask extreme = negated(is_within(dot(v, v), 1e-30F, 1e30F));
  if (!any(extreme)) return v * (1.0F / square_root(dot(v, v)));
  v = select(extreme, v * (1.0F / longest(v)), v);
  return select(but_not(extreme, is_within(dot(v, v), 0.5F, 4)), vec3(0, 0, 0),
                v * (1.0F / square_root(dot(v, v))));
}

}  // namespace RASTRUM_LANES

#endif
