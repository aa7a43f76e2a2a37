#pragma once

// A lane's look-up in an array, for one value at a time. gather-inl.hpp has the same for vectors.

#include "simd/paged.hpp"
#include "simd/rgba.hpp"
#include "simd/vector-inl.hpp"

namespace rastrum::rules {

using Corners = Triple<uint32_t>;

/// In a table so small that vectors can hold it.
template <class T, int N>
RASTRUM_RULE T look_up(const T (&table)[N], int32_t index) {
  return table[index];
}

/// With each of the three low bytes of a word.
RASTRUM_RULE Vec3 look_up_bytes(const float (&table)[256], int32_t word) {
  return {table[word & 255], table[word >> 8 & 255], table[word >> 16 & 255]};
}

RASTRUM_RULE int32_t gather(const int32_t* values, int32_t index) { return values[index]; }
RASTRUM_RULE int32_t gather(const uint32_t* values, int32_t index) {
  return static_cast<int32_t>(values[index]);
}
RASTRUM_RULE float gather(const float* values, int32_t index) { return values[index]; }
RASTRUM_RULE int32_t gather(const uint8_t* values, int32_t index) { return values[index]; }
RASTRUM_RULE int32_t gather(const Rgba* values, int32_t index) { return word_of(values[index]); }
RASTRUM_RULE Vec2 gather(Array<Vec2> values, int32_t index) { return values[index]; }
RASTRUM_RULE Vec3 gather(Array<Vec3> values, int32_t index) { return values[index]; }

RASTRUM_RULE Triple<int32_t> gather(Array<Corners> values, int32_t index) {
  const Corners c = values[index];
  return {static_cast<int32_t>(c.x), static_cast<int32_t>(c.y), static_cast<int32_t>(c.z)};
}

/// The same for an array of a mesh or a texture, which on a GPU may be paged.
template <class T>
RASTRUM_RULE auto fetch(Array<T> values, int32_t index) {
  assert(static_cast<size_t>(index) < values.size);
  const T value = load_paged(values.data + index);
  if constexpr (sizeof(T) == sizeof(int32_t)) {
    return gather(&value, 0);
  } else {
    return gather(Array<T>{&value, 1}, 0);
  }
}

/// A hint that texels will soon be read. A GPU hides the wait behind its other threads.
RASTRUM_RULE void prefetch(Array<Rgba> /*values*/, int32_t /*index*/) {}

/// Two texels that are mostly neighbours.
RASTRUM_RULE Pair gather_pair(Array<Rgba> values, int32_t first, int32_t second) {
  return {fetch(values, first), fetch(values, second)};
}

}  // namespace rastrum::rules
