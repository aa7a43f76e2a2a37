#pragma once

// Sums whose bits do not depend on the order of their terms. The terms are worked out twice: first to find
// each sum's greatest exponent, and then to be added as integers in units that follow from it (as in Demmel
// and Nguyen, "Fast reproducible floating-point summation", 2013). Each sum has its own units, so a faint
// gradient beside a strong one loses nothing.

#include "gradients/mesh-inl.hpp"

namespace rastrum::gradients {

RASTRUM_RULE uint64_t bits_of_double(double value) {
#ifdef __CUDA_ARCH__
  return __double_as_longlong(value);
#else
  return __builtin_bit_cast(uint64_t, value);
#endif
}

RASTRUM_RULE int32_t exponent_of(double value) {
  return static_cast<int32_t>(bits_of_double(value) >> 52 & 0x7FF);
}

/// Added to a value of at most 2^51, it leaves the nearest integer in the low bits.
constexpr double rounding_shift = 0x1.8p52;

RASTRUM_RULE uint64_t nearest_integer(double value) {
  return bits_of_double(value + rounding_shift) - bits_of_double(rounding_shift);
}

RASTRUM_RULE double power_of_two(int32_t exponent) {
#ifdef __CUDA_ARCH__
  return __hiloint2double((exponent + 1023) << 20, 0);
#else
  return __builtin_bit_cast(double, static_cast<uint64_t>(exponent + 1023) << 52);
#endif
}

/// Both arrays start as zeros.
struct Sums {
  int32_t* scales;  ///< minus the greatest biased exponent of each sum's terms
  uint64_t* totals;
  int32_t bits;    ///< of the greatest term that are kept: as many as leave room for all terms
  bool measuring;  ///< this is the first pass

  static constexpr int32_t not_finite = 0x7FF;
  /// Terms with a lesser exponent are far below any float, and their units would not fit a double.
  static constexpr int32_t least_exponent = 64;

  RASTRUM_RULE int32_t unit_exponent(size_t index) const { return -scales[index] - 1022 - bits; }

  template <class Atomics>
  RASTRUM_RULE void add(size_t index, double term, Atomics) const {
    const int32_t exponent = exponent_of(term);
    if (exponent < least_exponent) return;
    if (measuring) {
      Atomics::lower(scales + index, -exponent);
    } else if (scales[index] != -not_finite) {
      Atomics::add(totals + index, nearest_integer(term * power_of_two(-unit_exponent(index))));
    } else if (exponent == not_finite) {
      // The lower half counts positive infinities and the upper half negative ones. NaN is both.
      Atomics::add(totals + index, (term < 0 ? 0 : uint64_t{1}) | (term > 0 ? 0 : uint64_t{1} << 32));
    }
  }

  RASTRUM_RULE float result(size_t index) const {
    const uint64_t total = totals[index];
    if (scales[index] != -not_finite) {
      // A sum without terms has no units. A branch for it would be mispredicted.
      return narrow(static_cast<double>(static_cast<int64_t>(total)) *
                    power_of_two(greater(unit_exponent(index), -1022)));
    }
    const float infinity = float_of(0x7F800000);
    return canonical((static_cast<uint32_t>(total) != 0 ? infinity : 0) - (total >> 32 != 0 ? infinity : 0));
  }
};

/// For each sum from `first`.
struct FinishSums {
  Sums sums;
  size_t first;
  float* out;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics) const {
    out[index] = sums.result(first + index);
  }
};

}  // namespace rastrum::gradients
