#pragma once

#include "rastrum/image.hpp"
#include "rules/mesh.hpp"
#include "runtime/memory.hpp"

namespace rastrum {

/// The texels of a rules::Texture.
struct Mipmaps {
  Buffer<rules::Rgba> texels;
  std::vector<std::int32_t> level_starts;
};

/// Averages in linear light, down to one texel.
Mipmaps build_mipmaps(const Image<Color>& image);

}  // namespace rastrum
