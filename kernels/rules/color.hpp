#pragma once

// Between 8-bit sRGB and linear light, and the mean of a pixel's samples.

#include "rules/scalar.hpp"

namespace rastrum::rules {

/// 8-bit sRGB with straight alpha.
struct Rgba {
  uint8_t r, g, b, a;
};

struct LinearColor {
  Vec3 rgb;
  float alpha;
};

RASTRUM_RULE LinearColor operator+(LinearColor a, LinearColor b) {
  return {a.rgb + b.rgb, a.alpha + b.alpha};
}
RASTRUM_RULE LinearColor operator*(LinearColor a, LinearColor b) {
  return {a.rgb * b.rgb, a.alpha * b.alpha};
}
RASTRUM_RULE LinearColor operator*(LinearColor a, float s) { return {a.rgb * s, a.alpha * s}; }

RASTRUM_RULE LinearColor mix(LinearColor a, LinearColor b, float t) { return a * (1 - t) + b * t; }

/// The sRGB curve as tables, since pow differs between processors.
struct ColorTables {
  static constexpr int steps = 4095;
  float to_linear[256];
  uint8_t from_root[steps + 1];  ///< by the square root of the linear value
};

RASTRUM_RULE LinearColor decode(const ColorTables& tables, Rgba c) {
  return {{tables.to_linear[c.r], tables.to_linear[c.g], tables.to_linear[c.b]},
          to_float(c.a) * (1.0F / 255)};
}

RASTRUM_RULE uint8_t to_byte(float unit) {
  return static_cast<uint8_t>(round_to_int(clamp(unit, 0.0F, 1.0F) * 255));
}

RASTRUM_RULE Rgba encode(const ColorTables& tables, LinearColor c) {
  const auto channel = [&](float value) {
    return tables.from_root[round_to_int(sqrtf(clamp(value, 0.0F, 1.0F)) * ColorTables::steps)];
  };
  return {channel(c.rgb.x), channel(c.rgb.y), channel(c.rgb.z), to_byte(c.alpha)};
}

/// The colour samples that hit something. Integers add up the same in any order.
struct ColorSum {
  static constexpr float one = 1 << 20;
  uint32_t r, g, b, hits;
};

RASTRUM_RULE void add_sample(ColorSum& sum, Vec3 rgb) {
  const auto fixed = [](float value) {
    return static_cast<uint32_t>(round_to_int(clamp(value, 0.0F, 1.0F) * ColorSum::one));
  };
  sum = {sum.r + fixed(rgb.x), sum.g + fixed(rgb.y), sum.b + fixed(rgb.z), sum.hits + 1};
}

/// The mean of `count` samples. The background counts by its alpha, so a clear one leaves no fringe.
RASTRUM_RULE Rgba blend(const ColorTables& tables, const ColorSum& sum, uint32_t count, Rgba background) {
  if (sum.hits == 0) return background;
  const LinearColor back = decode(tables, background);
  const float back_weight = static_cast<float>(count - sum.hits) * back.alpha;
  const float weight = static_cast<float>(sum.hits) + back_weight;
  const Vec3 front = Vec3{static_cast<float>(sum.r), static_cast<float>(sum.g), static_cast<float>(sum.b)} *
                     (1 / ColorSum::one);
  return encode(tables,
                {(front + back.rgb * back_weight) * (1 / weight), weight / static_cast<float>(count)});
}

}  // namespace rastrum::rules
