#pragma once

// A sum of doubles that has the same bits in any order (after Demmel and Nguyen, "Parallel reproducible
// summation", 2015). Each term is cut into digits of 32 bits at fixed places. The two highest places that any
// term has reached are summed as integers, without carries between them, so at least 32 bits of the largest
// term count, whatever its magnitude.

#include <cstring>

#include "simd/scalar.hpp"

namespace rastrum::rules {

/// As it is stored: all zeros are an empty sum. It holds up to 2^23 terms.
struct PackedSum {
  int64_t high_and_place, low;
};

class ExactSum {
 public:
  ExactSum() = default;
  RASTRUM_RULE explicit ExactSum(const PackedSum& packed)
      : high_(packed.high_and_place >> 8),
        low_(packed.low),
        place_(static_cast<int32_t>(packed.high_and_place & 255)) {}

  RASTRUM_RULE PackedSum packed() const { return {high_ * 256 + place_, low_}; }

  /// `term` must not be NaN. Terms below 2^-900 count as 0.
  RASTRUM_RULE void add(double term) {
    uint64_t bits = 0;
    memcpy(&bits, &term, sizeof bits);
    const auto exponent = static_cast<int32_t>(bits >> 52 & 0x7FF);
    if (exponent < 123) return;
    rise_to(exponent / 32);
    const int32_t shift = 32 * place_ + 31 - exponent;
    const uint64_t digits = shift < 64 ? (bits << 11 | uint64_t{1} << 63) >> shift : 0;
    const int64_t sign = term < 0 ? -1 : 1;
    high_ += sign * static_cast<int64_t>(digits >> 32);
    low_ += sign * static_cast<int64_t>(digits & 0xFFFFFFFF);
  }

  RASTRUM_RULE void add(ExactSum other) {
    rise_to(other.place_);
    other.rise_to(place_);
    high_ += other.high_;
    low_ += other.low_;
  }

  RASTRUM_RULE double value() const {
    const uint64_t bits = static_cast<uint64_t>(32 * place_) << 52;
    double unit = 0;
    memcpy(&unit, &bits, sizeof unit);
    return (static_cast<double>(high_) + static_cast<double>(low_) * 0x1p-32) * unit;
  }

 private:
  RASTRUM_RULE void rise_to(int32_t place) {
    if (place <= place_) return;
    low_ = place == place_ + 1 ? high_ : 0;
    high_ = 0;
    place_ = place;
  }

  int64_t high_ = 0, low_ = 0;
  int32_t place_ = 0;
};

}  // namespace rastrum::rules
