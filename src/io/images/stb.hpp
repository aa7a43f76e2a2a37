#pragma once

// stb_image and stb_image_write, compiled privately so that they cannot clash with a host program's copy.

#include <optional>
#include <string>
#include <string_view>

#include "rastrum/raster.hpp"

namespace rastrum::io::stb {

std::optional<Size> measure(std::string_view bytes);

/// Empty on failure.
Image<Color> decode(std::string_view bytes);
/// With the file's own channels, in 16 bits if it has them. Without data on failure.
Raster decode_numbers(std::string_view bytes);
std::string last_failure();

/// `channels` bytes a pixel. The rows must take less than 2 GiB. Both throw std::bad_alloc.
std::string encode_png(const void* pixels, Size size, int channels);
std::string encode_jpeg(const void* pixels, Size size, int channels, int quality);

/// From big-endian 16-bit grey.
std::string encode_png16(const void* pixels, Size size);

}  // namespace rastrum::io::stb
