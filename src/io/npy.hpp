#pragma once

#include <cstdint>
#include <vector>

#include "io/input_file.hpp"

namespace rastrum::io {

/// As load_labels().
std::vector<std::int32_t> read_labels(const InputFile& file);

}  // namespace rastrum::io
