#pragma once

// A lane's loads and stores, for one value at a time. cpu/access-inl.hpp has the same for vectors.

#include "gradients/arrays.hpp"

namespace rastrum::rules::diff {

/// Channels that follow each other.
struct Four {
  Floats at[4];
};

/// From the channel `first`. What lies beyond a row's end is unspecified.
RASTRUM_RULE Four fetch(const gradients::Table& table, Ints row, uint32_t first = 0) {
  const float* values = table.values + static_cast<size_t>(row) * table.channels;
  Four four{};
  RASTRUM_UNROLLED
  for (uint32_t k = 0; k < 4; ++k) four.at[k] = first + k < table.channels ? values[first + k] : 0;
  return four;
}

RASTRUM_RULE Four fetch(const gradients::Table& table, gradients::Span span, uint32_t first = 0) {
  return fetch(table, static_cast<Ints>(span.first), first);
}

/// As many of the four as the rows have room for.
RASTRUM_RULE void store(const gradients::Rows<float>& rows, gradients::Span span, uint32_t first,
                        const Four& four) {
  float* values = rows.values + size_t{span.first} * rows.channels;
  RASTRUM_UNROLLED
  for (uint32_t k = 0; k < 4; ++k) {
    if (first + k < rows.channels) values[first + k] = four.at[k];
  }
}

}  // namespace rastrum::rules::diff

namespace rastrum::gradients {
using namespace rules::diff;
}  // namespace rastrum::gradients
