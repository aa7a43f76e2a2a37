#pragma once

// Images as numbers, for lifting. Both are as in load.hpp.

#include "io/input_file.hpp"
#include "rastrum/load.hpp"

namespace rastrum::io {

Raster read_raster(const InputFile& file, RasterKind kind);
RasterHeader read_raster_header(const InputFile& file);

}  // namespace rastrum::io
