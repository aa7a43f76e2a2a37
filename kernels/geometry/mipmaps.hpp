#pragma once

#include "device/memory.hpp"
#include "geometry/mesh.hpp"
#include "rastrum/image.hpp"

namespace rastrum {

/// The texels of a rules::Texture.
struct Mipmaps {
  Buffer<rules::Rgba> texels;
  std::vector<std::int32_t> level_starts;
};

/// Averages in linear light, down to one texel.
Mipmaps build_mipmaps(const Image<Color>& image);

}  // namespace rastrum
