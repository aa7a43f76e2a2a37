#pragma once

// Trilinear filtering in linear light (Williams, "Pyramidal parametrics", 1983).

#include "rules/color.hpp"

namespace rastrum::rules {

struct Vec2 {
  float x, y;
};

enum class Wrapping : int32_t { repeat, clamp, mirror };

struct Texture {
  Array<Rgba> texels;  ///< every level from the largest, each half of the one before, rounded down
  int32_t width, height, levels;
  Wrapping wrap_u, wrap_v;
  bool magnify_nearest;
};

RASTRUM_RULE int32_t wrap_texel(int32_t index, int32_t size, Wrapping wrapping) {
  if (index >= 0 && index < size) return index;
  if (wrapping == Wrapping::clamp) return clamp(index, 0, size - 1);
  const int32_t period = wrapping == Wrapping::repeat ? size : 2 * size;
  const int32_t within = (index % period + period) % period;
  return within < size ? within : period - 1 - within;
}

/// (0, 0) is the top-left corner.
RASTRUM_RULE LinearColor sample_level(const ColorTables& tables, const Texture& t, int32_t level, Vec2 uv,
                                      bool nearest) {
  const Rgba* texels = t.texels.data;
  int32_t width = t.width, height = t.height;
  for (int32_t i = 0; i < level; ++i) {
    texels += static_cast<size_t>(width) * height;
    width = greater(width / 2, 1);
    height = greater(height / 2, 1);
  }
  const auto texel = [&](int32_t column, int32_t row) {
    return decode(tables, texels[static_cast<size_t>(wrap_texel(row, height, t.wrap_v)) * width +
                                 wrap_texel(column, width, t.wrap_u)]);
  };
  const float shift = nearest ? 0.0F : 0.5F;
  const float x = clamp(uv.x * to_float(width) - shift, -1e9F, 1e9F),
              y = clamp(uv.y * to_float(height) - shift, -1e9F, 1e9F);
  const float left = floorf(x), top = floorf(y);
  const int32_t column = round_to_int(left), row = round_to_int(top);
  if (nearest) return texel(column, row);
  return mix(mix(texel(column, row), texel(column + 1, row), x - left),
             mix(texel(column, row + 1), texel(column + 1, row + 1), x - left), y - top);
}

/// `across` and `down` are how far the coordinates move from one pixel to the next.
RASTRUM_RULE LinearColor sample_texture(const ColorTables& tables, const Texture& t, Vec2 uv, Vec2 across,
                                        Vec2 down) {
  const auto squared_texels = [&](Vec2 step) {
    const float x = step.x * to_float(t.width), y = step.y * to_float(t.height);
    return x * x + y * y;
  };
  const float footprint = clamp(greater(squared_texels(across), squared_texels(down)), 1.0F, 1e30F);
  // A float's bits are its base-2 logarithm to within 0.09.
  const float level = lesser(to_float(bits_of(footprint) - bits_of(1.0F)) * 0x1p-24F, to_float(t.levels - 1));
  const float finer = floorf(level);
  const LinearColor color =
      sample_level(tables, t, round_to_int(finer), uv, t.magnify_nearest && footprint == 1);
  if (level == finer) return color;
  return mix(color, sample_level(tables, t, round_to_int(finer) + 1, uv, false), level - finer);
}

}  // namespace rastrum::rules
