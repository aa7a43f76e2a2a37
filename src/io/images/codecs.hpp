#pragma once

// The pictures that stb does not read. Each function gives nothing for bytes that it cannot read.

#include <optional>
#include <string_view>

#include "rastrum/image.hpp"

namespace rastrum::io {

std::optional<Size> measure_webp(std::string_view bytes);
Image<Color> decode_webp(std::string_view bytes);

/// Of the first page, brought to 8 bits.
std::optional<Size> measure_tiff(std::string_view bytes);
Image<Color> decode_tiff(std::string_view bytes);

}  // namespace rastrum::io
