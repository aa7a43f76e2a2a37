#pragma once

// The operations from which the rules are built, for one value at a time. Each rounds the same way on every
// processor. Nothing here or in any rule is fused: the build turns contraction off.
//
// A rule in an -inl.hpp file works on lanes: Floats, Doubles, Ints and Mask. Here a lane is one value, as the
// reference and a CUDA thread need it. Each folder's rules-inl.hpp compiles the same text again for each SIMD
// target, in that target's namespace. Compilers cannot inline across targets, so templates would not do.

#include <cassert>
#include <cmath>
#include <cstddef>
#include <cstdint>

/// RASTRUM_INLINE is for a lambda in a rule, which the compiler would otherwise call with its lanes in
/// memory. A build for debugging or sanitizing takes several times as long if rules are inlined whole.
#ifdef __CUDACC__
#define RASTRUM_RULE __host__ __device__ __forceinline__
#define RASTRUM_INLINE
#elif defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__)
#define RASTRUM_RULE inline __attribute__((always_inline))
#define RASTRUM_INLINE __attribute__((always_inline))
#else
#define RASTRUM_RULE inline
#define RASTRUM_INLINE
#endif

/// RASTRUM_ROLLED keeps the loop after it from being unrolled, and so the code small; RASTRUM_UNROLLED
/// unrolls a short one.
#ifdef __CUDACC__
#define RASTRUM_ROLLED
#define RASTRUM_UNROLLED
#else
#define RASTRUM_ROLLED _Pragma("GCC unroll 1")
#define RASTRUM_UNROLLED _Pragma("GCC unroll 4")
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
using Doubles = double;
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

RASTRUM_RULE bool equal(int32_t a, int32_t b) { return a == b; }
RASTRUM_RULE bool both(bool a, bool b) { return a && b; }
RASTRUM_RULE bool either(bool a, bool b) { return a || b; }
RASTRUM_RULE bool but_not(bool a, bool b) { return a && !b; }

RASTRUM_RULE bool negated(bool a) { return !a; }

/// -1 or 0.
RASTRUM_RULE int32_t all_bits(bool mask) { return mask ? -1 : 0; }

/// A branch on this may only skip work, and never change a lane's result: lanes are grouped at will.
RASTRUM_RULE bool any(bool mask) { return mask; }
/// The value of the first chosen lane.
RASTRUM_RULE int32_t first_of(bool /*chosen*/, int32_t value) { return value; }

RASTRUM_RULE float splat(float value) { return value; }
RASTRUM_RULE double splat(double value) { return value; }
RASTRUM_RULE int32_t splat(int32_t value) { return value; }
RASTRUM_RULE int32_t shift_right(int32_t value, int bits) { return value >> bits; }
RASTRUM_RULE int32_t shift_left(int32_t value, int bits) {
  return static_cast<int32_t>(static_cast<uint32_t>(value) << bits);
}

/// The product of two signed numbers of 16 bits, which is faster than any other on x86.
RASTRUM_RULE int32_t times_short(int32_t a, int32_t b) { return a * b; }

/// These four take the bits as unsigned, and wrap around.
RASTRUM_RULE int32_t shift_right_unsigned(int32_t value, int bits) {
  return static_cast<int32_t>(static_cast<uint32_t>(value) >> bits);
}
RASTRUM_RULE int32_t minus_unsigned(int32_t a, uint32_t b) {
  return static_cast<int32_t>(static_cast<uint32_t>(a) - b);
}
RASTRUM_RULE int32_t times_unsigned(int32_t a, uint32_t b) {
  return static_cast<int32_t>(static_cast<uint32_t>(a) * b);
}
RASTRUM_RULE bool less_unsigned(int32_t a, uint32_t b) { return static_cast<uint32_t>(a) < b; }

RASTRUM_RULE float square_root(float value) { return sqrtf(value); }
RASTRUM_RULE double square_root(double value) { return sqrt(value); }
RASTRUM_RULE float round_down(float value) { return floorf(value); }
RASTRUM_RULE double widen(float value) { return value; }
RASTRUM_RULE double widen(int32_t value) { return value; }
RASTRUM_RULE float narrow(double value) { return static_cast<float>(value); }
/// Towards zero. The value must fit.
RASTRUM_RULE int32_t truncate(double value) { return static_cast<int32_t>(value); }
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

RASTRUM_RULE int32_t round_to_int(double value) { return truncate(rint(value)); }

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

/// A binary search. Returns the last index below `count` for which `starts_in_time` holds, or 0 if there is
/// none. It must hold for all indices up to some point, and for no later one.
template <class StartsInTime>
RASTRUM_RULE uint32_t find_last(uint32_t count, const StartsInTime& starts_in_time) {
  uint32_t last = 0;
  while (count > 1) {
    const uint32_t half = count / 2;
    if (starts_in_time(last + half)) last += half;
    count -= half;
  }
  return last;
}

/// A view of an array in host or device memory.
template <class T>
struct Array {
  const T* data = nullptr;
  size_t size = 0;

  RASTRUM_RULE const T& operator[](size_t index) const {
    assert(index < size);
    return data[index];
  }
  RASTRUM_RULE bool empty() const { return size == 0; }
};

}  // namespace rastrum::rules
