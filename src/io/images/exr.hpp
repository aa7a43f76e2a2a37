#pragma once

#include <filesystem>

#include "rastrum/image.hpp"

namespace rastrum::io {

/// 32-bit floats: one channel as both Y and Z, since OpenCV reads only the one and compositors look for the
/// other; or two or three as R, G and B. Throws FileError.
void write_exr(const std::filesystem::path& path, const float* pixels, Size size, int channels);

}  // namespace rastrum::io
