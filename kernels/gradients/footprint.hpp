#pragma once

// Where a pixel lies in a texture, and the level of detail that its size asks for.

#include "gradients/texels.hpp"

namespace rastrum::gradients {

/// Texture coordinates and their change to the next pixel in x and in y; or the gradients of those.
struct Footprint {
  Vec2 uv, by_x, by_y;
};

/// The same for a direction in the frame of its cube face.
struct CubeFootprint {
  Vec3 at, by_x, by_y;
};

RASTRUM_RULE Footprint flatten(const CubeFootprint& f) {
  const float s = f.at.x / f.at.z, t = f.at.y / f.at.z, scale = 0.5F / f.at.z;
  const auto step = [&](Vec3 d) { return Vec2{(d.x - s * d.z) * scale, (d.y - t * d.z) * scale}; };
  return {{s * 0.5F + 0.5F, t * 0.5F + 0.5F}, step(f.by_x), step(f.by_y)};
}

/// Reverse mode through flatten().
RASTRUM_RULE CubeFootprint pull_back(const CubeFootprint& f, const Footprint& g) {
  const float inverse = 1 / f.at.z, s = f.at.x * inverse, t = f.at.y * inverse;
  const auto lift = [&](Vec2 v) { return Vec3{v.x, v.y, -(v.x * s + v.y * t)} * (0.5F * inverse); };
  const Vec3 by_x = lift(g.by_x), by_y = lift(g.by_y);
  const Vec3 through_steps =
      by_x * f.by_x.z + by_y * f.by_y.z + Vec3{0, 0, dot(by_x, f.by_x) + dot(by_y, f.by_y)};
  return {lift(g.uv) - through_steps * inverse, by_x, by_y};
}

inline constexpr float log2_of_e = 1.442695041F;

/// Of a positive normal float, from the series of atanh. The C library's differs between machines.
RASTRUM_RULE float portable_log2(float value) {
  const int32_t exponent = (bits_of(value) - bits_of(0.70710678F)) >> 23;
  const float mantissa = float_of(bits_of(value) - exponent * (1 << 23)), z = (mantissa - 1) / (mantissa + 1),
              q = z * z;
  return to_float(exponent) + 2 * log2_of_e * z * (1 + q * (1 / 3.0F + q * (1 / 5.0F + q * (1 / 7.0F))));
}

/// The level at which the long axis of a pixel's ellipse is one texel, with its derivatives.
struct Detail {
  float level;
  Vec2 by_x, by_y;
};

RASTRUM_RULE Detail detail_of(const Footprint& f, float width, float height) {
  // Fourth powers of these stay finite.
  const auto texels = [&](Vec2 step) {
    return Vec2{clamp(step.x * width, -1e9F, 1e9F), clamp(step.y * height, -1e9F, 1e9F)};
  };
  const Vec2 x = texels(f.by_x), y = texels(f.by_y);
  const float xx = x.x * x.x + x.y * x.y, yy = y.x * y.x + y.y * y.y, xy = x.x * y.x + x.y * y.y;
  const float excess = (xx - yy) * 0.5F, spread = square_root(excess * excess + xy * xy);
  const float axis_squared = greater((xx + yy) * 0.5F + spread, 1e-30F),
              scale = 0.5F * log2_of_e / axis_squared;
  const float cosine = spread > 0 ? excess / spread : 0, sine = spread > 0 ? xy / spread : 0;
  const auto slope = [&](Vec2 own, float share, Vec2 other) {
    return Vec2{(own.x * share + other.x * sine) * scale * width,
                (own.y * share + other.y * sine) * scale * height};
  };
  return {0.5F * portable_log2(axis_squared), slope(x, 1 + cosine, y), slope(y, 1 - cosine, x)};
}

}  // namespace rastrum::gradients
