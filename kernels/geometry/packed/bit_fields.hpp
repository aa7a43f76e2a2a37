#pragma once

// Lists of whole numbers in few bits, any one of which can be read without the others.
//
// *Fields* are numbers of one width, side by side from the lowest bit of the first byte. Each holds a value's
// difference from the least of the list (frame of reference; Goldstein, Ramakrishnan and Shaft, "Compressing
// relations and indexes", 1998).
//
// A *run list* suits values that mostly count up by one, as the numbers of neighbouring triangles do. It has
// a bit for each value, which is set where a run starts, and a field for each run. That field holds the value
// less its index in the list, which is the same all through the run.

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <vector>

#include "simd/scalar.hpp"

namespace rastrum::packed {

static_assert(std::endian::native == std::endian::little, "prepared files are read where they lie");

/// A field and its offset within a byte must fit one load of 64 bits.
inline constexpr unsigned widest_field = 56;

/// Rounds a width up to one whose fields never straddle five bytes, so that a lane of a vector can load each.
constexpr unsigned loadable_width(unsigned width) {
  return width <= 26 || width > 32 ? width : (width <= 28 ? 28 : 32);
}

RASTRUM_RULE std::size_t bytes_of_fields(std::size_t count, unsigned width) {
  return (count * width + 7) / 8;
}

/// The 8 bytes at any address, from the aligned words around them, since a GPU loads no others.
RASTRUM_RULE std::uint64_t straddling_word_at(const std::uint8_t* bytes) {
  const auto shift = static_cast<unsigned>(reinterpret_cast<std::uintptr_t>(bytes) % 8);
  const auto* words = reinterpret_cast<const std::uint64_t*>(bytes - shift);
  return shift == 0 ? words[0] : words[0] >> 8 * shift | words[1] << (64 - 8 * shift);
}

RASTRUM_RULE std::uint64_t word_at(const std::uint8_t* bytes) {
#ifdef __CUDA_ARCH__
  return straddling_word_at(bytes);
#else
  std::uint64_t word;
  std::memcpy(&word, bytes, sizeof word);
  return word;
#endif
}

RASTRUM_RULE std::size_t count_bits(std::uint64_t word) {
#ifdef __CUDA_ARCH__
  return __popcll(word);
#else
  return std::popcount(word);
#endif
}

/// It reads up to 8 bytes past the last field.
RASTRUM_RULE std::uint64_t field_at(const std::uint8_t* fields, std::size_t index, unsigned width) {
  const std::size_t bit = index * width;
  return word_at(fields + bit / 8) >> bit % 8 & ((std::uint64_t{1} << width) - 1);
}

/// The run that holds value `index`, from the bits at which runs start. The first bit counts as set.
RASTRUM_RULE std::size_t run_of(const std::uint8_t* starts, std::size_t index) {
  // Most lists have two words, and which of them holds the index is too hard to predict for a branch.
  std::size_t count = count_bits(word_at(starts)) * static_cast<std::size_t>(index >= 64);
  for (std::size_t word = 1; word < index / 64; ++word) count += count_bits(word_at(starts + 8 * word));
  return count + count_bits(word_at(starts + index / 64 * 8) << (63 - index % 64)) - (starts[0] & 1U);
}

/// Appends `value_at(0)` to `value_at(count - 1)` as fields, and pads them to a whole byte.
template <class ValueAt>
void append_fields(std::vector<std::uint8_t>& bytes, std::size_t count, unsigned width,
                   const ValueAt& value_at) {
  assert(width <= widest_field);
  const std::size_t first = bytes.size(), end = first + bytes_of_fields(count, width);
  bytes.resize(end + sizeof(std::uint64_t));
  std::uint8_t* next = &bytes[first];
  std::uint64_t pending = 0;
  for (std::size_t i = 0, used = 0; i < count; ++i) {
    const std::uint64_t value = value_at(i);
    assert(value >> width == 0);
    pending |= value << used;
    std::memcpy(next, &pending, sizeof pending);
    used += width;
    next += used / 8;
    pending >>= used / 8 * 8;
    used %= 8;
  }
  bytes.resize(end);
}

/// A run list before it is written.
class RunList {
 public:
  static constexpr std::size_t most_values = 384;

  template <class T>
  explicit RunList(std::span<const T> values) {
    assert(values.size() <= most_values);
    std::int64_t most = INT64_MIN, last = INT64_MIN;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto offset = static_cast<std::int64_t>(values[i] - std::uint64_t{i});
      const std::uint64_t starts_run = offset != last ? 1 : 0;
      starts_[i / 64] |= starts_run << i % 64;
      offsets_[runs_] = last = offset;
      runs_ += starts_run;
      base_ = std::min(base_, offset);
      most = std::max(most, offset);
    }
    if (values.empty()) base_ = most = 0;
    width_ = loadable_width(std::bit_width(static_cast<std::uint64_t>(most - base_)));
  }

  /// What is added to each field. It may be negative, and the sum then wraps around.
  std::uint64_t base() const { return base_; }
  unsigned width() const { return width_; }
  std::size_t runs() const { return runs_; }
  const std::uint8_t* starts() const { return reinterpret_cast<const std::uint8_t*>(starts_.data()); }

  void append_fields_to(std::vector<std::uint8_t>& bytes) const {
    append_fields(bytes, runs_, width_, [&](std::size_t run) { return offsets_[run] - base_; });
  }

 private:
  std::array<std::uint64_t, most_values / 64> starts_{};
  std::array<std::int64_t, most_values + 1> offsets_;
  std::int64_t base_ = INT64_MAX;
  std::size_t runs_ = 0;
  unsigned width_ = 0;
};

}  // namespace rastrum::packed
