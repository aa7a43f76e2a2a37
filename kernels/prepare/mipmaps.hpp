#pragma once

#include "rastrum/image.hpp"
#include "rules/texture.hpp"
#include "runtime/memory.hpp"

namespace rastrum {

/// The texels of a rules::Texture.
struct Mipmaps {
  Buffer<rules::Rgba> texels;
  int levels = 0;
};

/// Averages in linear light, down to one texel.
Mipmaps build_mipmaps(const Image<Color>& image);

}  // namespace rastrum
