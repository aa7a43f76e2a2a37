#pragma once

// The backward passes that end at vertices. Each gives its terms three channels at a time.

#include <variant>

#include "device/sums.hpp"
#include "gradients/blending.hpp"

namespace rastrum::gradients {

using VertexTerms = std::variant<PositionTerms, AttributeTerms, SilhouetteTerms>;

/// The channels that one round of terms fills. Those of positions are x, y and w, and z stays 0.
struct Round {
  uint32_t first, count;

  /// `start` is the first of the round's sums at a vertex.
  template <class Atomics>
  RASTRUM_RULE void add(const Sums& sums, size_t start, Vec3 terms, Atomics atomics) const {
    sums.add(start, terms.x, atomics);
    if (count > 1) sums.add(start + 1, terms.y, atomics);
    if (count > 2) sums.add(start + count - 1, terms.z, atomics);
  }
};

template <class Terms>
RASTRUM_RULE Round round_from(const Terms& /*of_positions*/, uint32_t first) {
  return {first, 4};
}
RASTRUM_RULE Round round_from(const AttributeTerms& terms, uint32_t first) {
  return {first, lesser(terms.in.values.channels - first, 3U)};
}

RASTRUM_RULE Images images_under(const PositionTerms& terms) { return terms.rast.images; }
RASTRUM_RULE Images images_under(const AttributeTerms& terms) { return terms.in.rast.images; }
RASTRUM_RULE Images images_under(const SilhouetteTerms& terms) { return terms.in.space.images; }

/// For each run of pixels.
template <class Terms>
struct SumAtVertices {
  Terms terms;
  uint32_t channels;
  Sums sums;

  static constexpr size_t grain = 1024;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t run, Atomics atomics) const {
    const Images images = images_under(terms);
    const Pixels start =
        locate(images, run / runs_across(images) * images.width + run % runs_across(images) * run_length);
    for (Round round{0, 0}; round.first + round.count < channels;) {
      round = round_from(terms, round.first + round.count);
      add_terms(terms, start, round.first, [&](bool /*chosen*/, int32_t vertex, Vec3 values) {
        round.add(sums, static_cast<size_t>(vertex) * channels + round.first, values, atomics);
      });
    }
  }
};

}  // namespace rastrum::gradients
