#pragma once

#include <optional>

#include "io/input_file.hpp"
#include "rastrum/image.hpp"

namespace rastrum::io {

/// Throws FileError.
Image<Color> decode_image(const InputFile& file);

/// The size of a picture that is fit to be decoded. Throws FileError.
Size checked_image_size(const InputFile& file);

/// Whether stb decodes it, and not a library of its own.
bool is_for_stb(const InputFile& file);

/// From the header alone. None if there is no such picture.
std::optional<Size> image_size(const std::filesystem::path& path);

}  // namespace rastrum::io
