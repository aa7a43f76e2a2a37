#pragma once

// A texture's levels lie one after another, from the image itself down to one texel.

#include "device/memory.hpp"
#include "geometry/mesh.hpp"
#include "rastrum/image.hpp"

namespace rastrum {

/// The size of each level: half of the one before, rounded down.
std::vector<Size> mipmap_sizes(Size image);

/// The texels of all levels together.
std::size_t mipmap_texels(Size image);

/// Writes every level but the first to `smaller`. Each averages the one before in linear light.
void build_smaller_mipmaps(const Image<Color>& image, rules::Rgba* smaller);

/// All levels, as a rules::Texture has them.
Buffer<rules::Rgba> build_mipmaps(const Image<Color>& image);

}  // namespace rastrum
