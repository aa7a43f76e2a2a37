#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "rastrum/error.hpp"

namespace rastrum {

/// An image's size in pixels.
struct Size {
  int width = 0;
  int height = 0;

  constexpr std::size_t area() const noexcept {
    return static_cast<std::size_t>(width) * static_cast<std::size_t>(height);
  }
  bool operator==(const Size&) const = default;
};

/// 8-bit sRGB with linear alpha, not premultiplied.
struct Color {
  std::uint8_t r = 0;
  std::uint8_t g = 0;
  std::uint8_t b = 0;
  std::uint8_t a = 255;

  bool operator==(const Color&) const = default;
};

/// Rows of pixels from the top, without padding. Copies share the pixels, which live as long as any copy
/// does, whatever becomes of the renderer that drew them.
template <class T>
class Image {
 public:
  Image() = default;

  /// Value-initialised pixels in host memory. Throws InvalidArgument for a negative size.
  explicit Image(Size size) : size_(size) {
    if (size.width < 0 || size.height < 0) throw InvalidArgument("an image's size cannot be negative");
    const auto pixels = std::make_shared<T[]>(size.area());
    pixels_ = {pixels, pixels.get()};
  }

  /// Shares `pixels`, which must hold size.area() values, in host memory or on the given CUDA device.
  Image(Size size, std::shared_ptr<T> pixels, std::optional<int> cuda_device = {})
      : size_(size), pixels_(std::move(pixels)), cuda_device_(cuda_device) {}

  Size size() const noexcept { return size_; }
  int width() const noexcept { return size_.width; }
  int height() const noexcept { return size_.height; }
  bool empty() const noexcept { return size_.area() == 0; }

  /// The CUDA device that holds the pixels; none for host memory.
  std::optional<int> cuda_device() const noexcept { return cuda_device_; }

  /// The first pixel: a device pointer if cuda_device() is set.
  T* data() const noexcept { return pixels_.get(); }

  /// All pixels. Throws InvalidArgument if they are in device memory.
  std::span<T> pixels() const {
    if (cuda_device_) throw InvalidArgument("the image is in the memory of a CUDA device, not the host's");
    return {data(), size_.area()};
  }

  /// One pixel. Throws InvalidArgument if it is outside the image or in device memory.
  T& at(int column, int row) const {
    if (column < 0 || row < 0 || column >= width() || row >= height()) {
      throw InvalidArgument("pixel (" + std::to_string(column) + ", " + std::to_string(row) +
                            ") is outside the image");
    }
    return pixels()[Size{width(), row}.area() + static_cast<std::size_t>(column)];
  }

 private:
  Size size_;
  std::shared_ptr<T> pixels_;
  std::optional<int> cuda_device_;
};

}  // namespace rastrum
