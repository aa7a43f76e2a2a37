#pragma once

// An image that is to be lifted, of any type of number and any layout.

#include "simd/rgba.hpp"

namespace rastrum::rules {

/// In the order of rastrum::NumberType.
enum class Number : int32_t { uint8, uint16, int32, int64, float16, float32, float64 };

RASTRUM_RULE int32_t bytes_of(Number number) {
  constexpr int32_t bytes[] = {1, 2, 4, 8, 2, 4, 8};
  return bytes[static_cast<int32_t>(number)];
}

RASTRUM_RULE float float_of_half(uint16_t half) {
  const int32_t sign = shift_left(half & 0x8000, 16), rest = shift_left(half & 0x7FFF, 13);
  return (half & 0x7C00) == 0x7C00 ? float_of(0x7FC00000) : float_of(sign | rest) * 0x1p112F;
}

struct Picture {
  const void* data;  ///< null for none
  Number number;
  int32_t width, channels;
  int64_t row_step, column_step, channel_step;  ///< in numbers
  const float* to_linear;                       ///< for the first three channels of sRGB bytes; else null

  RASTRUM_RULE int64_t offset_of(int32_t column, int32_t row) const {
    return row * row_step + column * column_step;
  }

  /// Calls `use` with a function from a pixel's offset and a channel to its value, so that the type is asked
  /// for once.
  template <class Use>
  RASTRUM_RULE void with_reader(const Use& use) const {
    const auto as = [&](auto type, const auto& convert) RASTRUM_INLINE {
      use([&](int64_t offset, int32_t channel) RASTRUM_INLINE {
        return double{
            convert(static_cast<const decltype(type)*>(data)[offset + channel * channel_step], channel)};
      });
    };
    const auto plainly = [](auto value, int32_t /*channel*/) { return static_cast<double>(value); };
    switch (number) {
      case Number::uint8:
        return as(uint8_t{}, [&](uint8_t value, int32_t channel) {
          return to_linear != nullptr && channel < 3 ? to_linear[value] : to_float(value);
        });
      case Number::uint16:
        return as(uint16_t{}, plainly);
      case Number::int32:
        return as(int32_t{}, plainly);
      case Number::int64:
        return as(int64_t{}, plainly);
      case Number::float16:
        return as(uint16_t{}, [](uint16_t value, int32_t /*channel*/) { return float_of_half(value); });
      case Number::float32:
        return as(float{}, plainly);
      case Number::float64:
        return as(double{}, plainly);
    }
  }

  RASTRUM_RULE double at(int64_t offset, int32_t channel) const {
    double value = 0;
    with_reader([&](const auto& read) RASTRUM_INLINE { value = read(offset, channel); });
    return value;
  }
};

/// Gives each pixel its weight: the user's, or 0 if it is left out.
struct WeighPixels {
  Picture picture, given;
  bool holds_labels;
  float* weights;
  int64_t* fault;  ///< is lowered if a label is no whole number, or too large

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics atomics) const {
    const auto column = static_cast<int32_t>(pixel % picture.width),
               row = static_cast<int32_t>(pixel / picture.width);
    const double weight = given.data == nullptr ? 1 : given.at(given.offset_of(column, row), 0);
    constexpr double largest = 3.4e38;
    bool counts = weight > 0 && weight < largest;
    for (int32_t channel = 0; counts && channel < picture.channels; ++channel) {
      const double value = picture.at(picture.offset_of(column, row), channel);
      counts = magnitude(value) < largest && (!holds_labels || value >= 0);
      if (counts && holds_labels && (value > INT32_MAX || value != floor(value)))
        atomics.lower(fault, int64_t{0});
    }
    weights[pixel] = counts ? narrow(weight) : 0;
  }
};

}  // namespace rastrum::rules
