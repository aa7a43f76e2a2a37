#pragma once

// The operations from which the rules are built, for one value at a time. Each rounds the same way on every
// processor. Nothing here or in any rule is fused: the build turns contraction off.
//
// A rule in an -inl.hpp file works on lanes: Floats, Ints and Mask. Here a lane is one value, as the
// reference and a CUDA thread need it. runtime/rules-inl.hpp compiles the same text again for each SIMD
// target, in that target's namespace. Compilers cannot inline across targets, so templates would not do.

#include <cassert>
#include <cmath>
#include <cstddef>
#include <cstdint>

#ifdef __CUDACC__
#define RASTRUM_RULE __host__ __device__ __forceinline__
#else
#define RASTRUM_RULE inline __attribute__((always_inline))
#endif

#define RASTRUM_LANES rastrum::rules

namespace rastrum::rules {

using std::int32_t;
using std::int64_t;
using std::size_t;
using std::uint16_t;
using std::uint32_t;
using std::uint64_t;
using std::uint8_t;

using Floats = float;
using Ints = int32_t;
using Mask = bool;

template <class T>
RASTRUM_RULE T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
RASTRUM_RULE T greater(T a, T b) {
  return a > b ? a : b;
}

/// NaN becomes `low`.
template <class T>
RASTRUM_RULE T clamp(T value, T low, T high) {
  return lesser(greater(value, low), high);
}

template <class T>
RASTRUM_RULE T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}

template <class T>
RASTRUM_RULE bool less(T a, T b) {
  return a < b;
}

template <class T>
RASTRUM_RULE bool at_most(T a, T b) {
  return a <= b;
}

template <class T>
RASTRUM_RULE void exchange(T& a, T& b) {
  const T kept = a;
  a = b;
  b = kept;
}

RASTRUM_RULE bool equal(int32_t a, int32_t b) { return a == b; }
RASTRUM_RULE bool both(bool a, bool b) { return a && b; }
RASTRUM_RULE bool either(bool a, bool b) { return a || b; }
RASTRUM_RULE bool but_not(bool a, bool b) { return a && !b; }

RASTRUM_RULE float splat(float value) { return value; }
RASTRUM_RULE int32_t splat(int32_t value) { return value; }
RASTRUM_RULE int32_t shift_right(int32_t value, int bits) { return value >> bits; }
RASTRUM_RULE float magnitude(float value) { return fabsf(value); }
RASTRUM_RULE double magnitude(double value) { return fabs(value); }
RASTRUM_RULE int32_t magnitude(int32_t value) { return value < 0 ? -value : value; }
RASTRUM_RULE float to_float(int32_t value) { return static_cast<float>(value); }

/// To the nearest, ties to even. The value must fit: processors disagree on what happens otherwise.
RASTRUM_RULE int32_t round_to_int(float value) {
  assert(fabsf(value) < 0x1p31F);
#ifdef __CUDA_ARCH__
  return __float2int_rn(value);
#else
  return static_cast<int32_t>(lrintf(value));
#endif
}

RASTRUM_RULE int32_t bits_of(float value) {
#ifdef __CUDA_ARCH__
  return __float_as_int(value);
#else
  return __builtin_bit_cast(int32_t, value);
#endif
}

RASTRUM_RULE float float_of(int32_t bits) {
#ifdef __CUDA_ARCH__
  return __int_as_float(bits);
#else
  return __builtin_bit_cast(float, bits);
#endif
}

template <class T>
struct Triple {
  T x, y, z;
};
using Vec3 = Triple<float>;
using Vec3d = Triple<double>;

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
RASTRUM_RULE T dot(Triple<T> a, Triple<T> b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

/// Swapping the arguments negates the result exactly, which is what makes shared edges watertight.
template <class T>
RASTRUM_RULE Triple<T> cross(Triple<T> a, Triple<T> b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

RASTRUM_RULE float longest(Vec3 v) { return greater(greater(fabsf(v.x), fabsf(v.y)), fabsf(v.z)); }

RASTRUM_RULE bool is_zero(Vec3 v) { return v.x == 0 && v.y == 0 && v.z == 0; }

/// Zero times infinity or NaN is NaN. Unlike std::isfinite this needs no branch, so loops are vectorised.
RASTRUM_RULE bool is_finite(Vec3 v) { return v.x * 0 + v.y * 0 + v.z * 0 == 0; }

/// Unit length, or zero if `v` has no direction. It holds at scales whose squares leave float's range.
RASTRUM_RULE Vec3 normalized(Vec3 v) {
  float square = dot(v, v);
  if (!(square > 1e-30F && square < 1e30F)) {
    v = v * (1 / longest(v));
    square = dot(v, v);
    if (!(square > 0.5F && square < 4)) return {0, 0, 0};
  }
  return v * (1 / sqrtf(square));
}

struct Mat3 {
  Vec3 rows[3];
};

RASTRUM_RULE Vec3 operator*(const Mat3& m, Vec3 v) {
  return {dot(m.rows[0], v), dot(m.rows[1], v), dot(m.rows[2], v)};
}

/// A view of an array in host or device memory.
template <class T>
struct Array {
  const T* data = nullptr;
  size_t size = 0;

  RASTRUM_RULE const T& operator[](size_t index) const { return data[index]; }
  RASTRUM_RULE bool empty() const { return size == 0; }
};

}  // namespace rastrum::rules
