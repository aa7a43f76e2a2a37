#include "geometry/mipmaps.hpp"

#include <cstring>
#include <utility>

#include "device/parallel.hpp"
#include "geometry/srgb.hpp"

namespace rastrum {
namespace {

/// Every texel of `from` counts once, also where its size is odd.
void shrink(const rules::Rgba* from, Size large, rules::Rgba* to, Size small) {
  const rules::ColorTables& tables = color_tables();
  parallel_runs(small.height, grain::rows, [&](std::size_t begin, std::size_t end) {
    for (std::size_t row = begin; row < end; ++row) {
      const std::size_t y0 = row * large.height / small.height, y1 = (row + 1) * large.height / small.height;
      for (int column = 0; column < small.width; ++column) {
        const int x0 = column * large.width / small.width, x1 = (column + 1) * large.width / small.width;
        rules::LinearColor sum{};
        for (std::size_t y = y0; y < y1; ++y) {
          for (int x = x0; x < x1; ++x) sum = sum + decode(tables, word_of(from[y * large.width + x]));
        }
        to[row * small.width + column] =
            rules::rgba_of(encode(tables, sum * (1 / static_cast<float>((y1 - y0) * (x1 - x0)))));
      }
    }
  });
}

}  // namespace

std::vector<Size> mipmap_sizes(Size image) {
  std::vector<Size> sizes{image};
  while (sizes.back().area() > 1)
    sizes.push_back({std::max(sizes.back().width / 2, 1), std::max(sizes.back().height / 2, 1)});
  assert(sizes.size() <= std::size(rules::Texture{}.level_starts));
  return sizes;
}

std::size_t mipmap_texels(Size image) {
  std::size_t total = 0;
  for (const Size size : mipmap_sizes(image)) total += size.area();
  assert(total <= INT32_MAX);
  return total;
}

void build_smaller_mipmaps(const Image<Color>& image, rules::Rgba* smaller) {
  assert(!image.empty() && !image.cuda_device());
  const std::vector<Size> sizes = mipmap_sizes(image.size());
  const auto* larger = reinterpret_cast<const rules::Rgba*>(image.data());
  for (std::size_t i = 1; i < sizes.size(); ++i) {
    shrink(larger, sizes[i - 1], smaller, sizes[i]);
    larger = std::exchange(smaller, smaller + sizes[i].area());
  }
}

Buffer<rules::Rgba> build_mipmaps(const Image<Color>& image) {
  Buffer<rules::Rgba> texels(mipmap_texels(image.size()));
  std::memcpy(texels.data(), image.pixels().data(), image.pixels().size_bytes());
  build_smaller_mipmaps(image, texels.data() + image.size().area());
  return texels;
}

}  // namespace rastrum
