#pragma once

// A level is the one before, averaged over each texel's area: 2 x 2 texels, or parts of 3 along an odd side.

#include "gradients/pixel_kernels.hpp"

namespace rastrum::gradients {

struct LevelPair {
  Images fine, coarse;
  uint32_t channels;

  /// The share of texel `j` of `many` in texel `i` of `few`.
  static RASTRUM_RULE float share(int32_t i, int32_t few, int32_t j, int32_t many) {
    if (many == 2 * few) return j / 2 == i ? 0.5F : 0;
    const int32_t overlap = lesser((i + 1) * many, (j + 1) * few) - greater(i * many, j * few);
    return to_float(greater(overlap, 0)) / to_float(many);
  }

  /// Adds the weighted values of some texels of one level to the values of a texel of the other.
  template <bool FromFine>
  RASTRUM_RULE void gather(uint32_t texel, const float* from, float* to) const {
    const Images own = FromFine ? coarse : fine, other = FromFine ? fine : coarse;
    const Pixels p = locate(own, texel);
    const auto first = [](int32_t i) { return FromFine ? 2 * i : (i - 1) / 2; };
    const auto end = [](int32_t i, int32_t size) {
      return lesser(FromFine ? 2 * i + 2 + size % 2 : i / 2 + 1, size);
    };
    const auto weight = [](int32_t i, int32_t size, int32_t j, int32_t other_size) {
      return FromFine ? share(i, size, j, other_size) : share(j, other_size, i, size);
    };
    for (int32_t row = first(p.row); row < end(p.row, other.height); ++row) {
      for (int32_t column = first(p.column); column < end(p.column, other.width); ++column) {
        const float w =
            weight(p.row, own.height, row, other.height) * weight(p.column, own.width, column, other.width);
        const float* values = from + (size_t{p.view * other.height + row} * other.width + column) * channels;
        for (uint32_t c = 0; w > 0 && c < channels; ++c) to[c] = canonical(to[c] + w * values[c]);
      }
    }
  }
};

/// For each coarse texel.
struct Downsample {
  LevelPair levels;
  const float* fine;
  float* coarse;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t texel, Atomics) const {
    float* own = coarse + size_t{texel} * levels.channels;
    clear(own, levels.channels);
    levels.gather<true>(texel, fine, own);
  }
};

/// For each fine texel: adds to its gradient.
struct SpreadLevelGradients {
  LevelPair levels;
  const float* coarse;
  float* fine;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t texel, Atomics) const {
    levels.gather<false>(texel, coarse, fine + size_t{texel} * levels.channels);
  }
};

}  // namespace rastrum::gradients
