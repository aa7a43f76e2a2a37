#pragma once

// Colours as they are stored.

#include "simd/scalar.hpp"

namespace rastrum::rules {

/// 8-bit sRGB with straight alpha. In a lane it is one word, with red in the low byte.
struct Rgba {
  uint8_t r, g, b, a;
};

RASTRUM_RULE int32_t word_of(Rgba c) { return c.r | c.g << 8 | c.b << 16 | shift_left(c.a, 24); }

RASTRUM_RULE Rgba rgba_of(int32_t word) {
  return {static_cast<uint8_t>(word), static_cast<uint8_t>(word >> 8), static_cast<uint8_t>(word >> 16),
          static_cast<uint8_t>(word >> 24)};
}

/// The sRGB curve as tables, since pow differs between processors.
struct ColorTables {
  static constexpr int steps = 4095;
  uint8_t
      from_root[steps + 1];  ///< by the square root of the linear value. It is not last: a gather reads words
  alignas(64) float to_linear[256];
};

}  // namespace rastrum::rules
