#pragma once

// Reproducible sums: their bits do not depend on the order of their terms. Each term is turned into an
// integer, in units that follow from the greatest exponent among the sum's terms, and integers add up the
// same in any order. Each sum has its own units, so a faint one beside a strong one loses nothing.
//
// Where all terms are at hand, as in a backward pass, a first pass over them finds the units: see `Sums`.
// Where terms keep coming, as the views of a lift do, the units rise as they come: see `RunningSum`.

#include "simd/scalar.hpp"

namespace rastrum::rules {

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

/// Many sums, to which all threads add in two passes (Demmel and Nguyen, "Fast reproducible floating-point
/// summation", 2013). The first pass finds each sum's greatest exponent, and the second adds the same terms
/// again as integers. Both arrays start as zeros.
struct Sums {
  int32_t* scales;  ///< minus the greatest biased exponent of each sum's terms
  uint64_t* totals;
  int32_t bits;    ///< how many bits of the greatest term are kept; see bits_for_terms()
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
    const bool has_positive = static_cast<uint32_t>(total) != 0, has_negative = total >> 32 != 0;
    constexpr int32_t infinity = 0x7F800000, not_a_number = 0x7FC00000;
    return float_of(has_positive && has_negative ? not_a_number : infinity | (has_negative ? INT32_MIN : 0));
  }
};

/// For each sum from `first`: writes its value.
struct FinishSums {
  Sums sums;
  size_t first;
  float* out;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics) const {
    out[index] = sums.result(first + index);
  }
};

/// A RunningSum as it is stored. All zeros are an empty sum. It holds up to 2^23 terms.
struct PackedSum {
  int64_t high_and_place, low;
};

/// One thread's sum, in a single pass (after Demmel and Nguyen, "Parallel reproducible summation", 2015).
/// Each term is cut into digits of 32 bits at fixed places. The two highest places that any term has reached
/// are summed as integers, without carries between them, so at least 32 bits of the largest term count.
class RunningSum {
 public:
  RunningSum() = default;
  RASTRUM_RULE explicit RunningSum(const PackedSum& packed)
      : high_(packed.high_and_place >> 8),
        low_(packed.low),
        place_(static_cast<int32_t>(packed.high_and_place & 255)) {}

  RASTRUM_RULE RunningSum(int32_t place, int64_t high, int64_t low) : high_(high), low_(low), place_(place) {}

  RASTRUM_RULE PackedSum packed() const { return {high_ * 256 + place_, low_}; }

  /// `term` must not be NaN. Terms below 2^-900 count as 0.
  RASTRUM_RULE void add(double term) {
    const uint64_t bits = bits_of_double(term);
    const int32_t exponent = exponent_of(term);
    if (exponent < 123) return;
    rise_to(exponent / 32);
    const int32_t shift = 32 * place_ + 31 - exponent;
    const uint64_t digits = shift < 64 ? (bits << 11 | uint64_t{1} << 63) >> shift : 0;
    const int64_t sign = term < 0 ? -1 : 1;
    high_ += sign * static_cast<int64_t>(digits >> 32);
    low_ += sign * static_cast<int64_t>(digits & 0xFFFFFFFF);
  }

  RASTRUM_RULE void add(RunningSum other) {
    rise_to(other.place_);
    other.rise_to(place_);
    high_ += other.high_;
    low_ += other.low_;
  }

  RASTRUM_RULE double value() const {
    const double unit = power_of_two(32 * place_ - 1023);
    return (static_cast<double>(high_) + static_cast<double>(low_) * 0x1p-32) * unit;
  }

 private:
  friend struct SharedSum;

  RASTRUM_RULE void rise_to(int32_t place) {
    if (place <= place_) return;
    low_ = place == place_ + 1 ? high_ : 0;
    high_ = 0;
    place_ = place;
  }

  int64_t high_ = 0, low_ = 0;
  int32_t place_ = 0;
};

/// A RunningSum to which all threads add, with the bits that one thread would get. As for Sums, a first pass
/// over the terms finds the highest place, and a second adds their digits. All zeros are an empty sum.
struct SharedSum {
  uint64_t high, low;
  int32_t minus_place;

  template <class Atomics>
  RASTRUM_RULE void add(double term, bool measuring, Atomics atomics) {
    RunningSum own(measuring ? 0 : -minus_place, 0, 0);
    own.add(term);
    if (measuring) return atomics.lower(&minus_place, -own.place_);
    atomics.add(&high, static_cast<uint64_t>(own.high_));
    atomics.add(&low, static_cast<uint64_t>(own.low_));
  }

  RASTRUM_RULE RunningSum total() const {
    return {-minus_place, static_cast<int64_t>(high), static_cast<int64_t>(low)};
  }
};

}  // namespace rastrum::rules
