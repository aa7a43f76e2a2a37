#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>

#include "rastrum/image.hpp"
#include "rastrum/options.hpp"

namespace rastrum {

enum class NumberType { uint8, uint16, int32, int64, float16, float32, float64 };

/// A view of an image with any number of channels, from the top row.
struct Raster {
  const void* data = nullptr;  ///< aligned for its type; null for no image
  Size size{};
  int channels = 1;
  NumberType type = NumberType::uint8;
  /// From row to row, pixel to pixel and channel to channel, in numbers, and not negative. By default there
  /// are no gaps.
  std::optional<std::array<std::ptrdiff_t, 3>> strides{};
  Memory memory = Memory::host;
  std::shared_ptr<const void> owner{};  ///< keeps the numbers alive, if it is set
};

/// Red, green and blue, without alpha.
inline Raster raster_of(const Image<Color>& image) {
  return {image.data(),
          image.size(),
          3,
          NumberType::uint8,
          {{std::ptrdiff_t{4} * image.width(), 4, 1}},
          image.cuda_device() ? Memory::device : Memory::host,
          std::make_shared<Image<Color>>(image)};
}

template <class T>
requires std::is_same_v<T, float> || std::is_same_v<T, std::int32_t> Raster raster_of(const Image<T>& image) {
  return {image.data(),
          image.size(),
          1,
          std::is_same_v<T, float> ? NumberType::float32 : NumberType::int32,
          {},
          image.cuda_device() ? Memory::device : Memory::host,
          std::make_shared<Image<T>>(image)};
}

}  // namespace rastrum
