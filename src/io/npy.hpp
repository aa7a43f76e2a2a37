#pragma once

#include <cstdint>
#include <vector>

#include "io/input_file.hpp"
#include "rastrum/raster.hpp"

namespace rastrum::io {

bool is_npy(const InputFile& file);

/// An array of (H, W) or (H, W, C). The file's own bytes serve where they can, and are then kept.
Raster read_npy_raster(const InputFile& file);

/// `type` is NumPy's, such as "<f4". Throws FileError.
void write_npy(const std::filesystem::path& path, const char* type, const std::vector<std::size_t>& shape,
               std::string_view bytes);

/// As load_labels().
std::vector<std::int32_t> read_labels(const InputFile& file);

}  // namespace rastrum::io
