#pragma once

#include <optional>

#include "io/input_file.hpp"
#include "rastrum/image.hpp"

namespace rastrum::io {

/// Throws FileError.
Image<Color> decode_image(const InputFile& file);

/// From the header alone. None if there is no such picture.
std::optional<Size> image_size(const std::filesystem::path& path);

}  // namespace rastrum::io
