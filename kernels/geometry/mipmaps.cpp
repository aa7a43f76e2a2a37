#include "geometry/mipmaps.hpp"

#include <cstring>

#include "device/parallel.hpp"
#include "geometry/srgb.hpp"

namespace rastrum {
namespace {

Size halved(Size size) { return {std::max(size.width / 2, 1), std::max(size.height / 2, 1)}; }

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

Mipmaps build_mipmaps(const Image<Color>& image) {
  assert(!image.empty() && !image.cuda_device());
  std::vector<Size> sizes{image.size()};
  std::vector<std::int32_t> starts{0};
  std::size_t total = image.size().area();
  while (sizes.back().area() > 1) {
    sizes.push_back(halved(sizes.back()));
    starts.push_back(static_cast<std::int32_t>(total));
    total += sizes.back().area();
  }
  assert(total <= INT32_MAX && sizes.size() <= std::size(rules::Texture{}.level_starts));
  Mipmaps out{Buffer<rules::Rgba>(total), std::move(starts)};
  rules::Rgba* level = out.texels.data();
  std::memcpy(level, image.pixels().data(), image.pixels().size_bytes());
  for (std::size_t i = 1; i < sizes.size(); ++i) {
    shrink(level, sizes[i - 1], level + sizes[i - 1].area(), sizes[i]);
    level += sizes[i - 1].area();
  }
  return out;
}

}  // namespace rastrum
