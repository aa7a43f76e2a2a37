#include <webp/decode.h>

#include "io/images/codecs.hpp"

namespace rastrum::io {

std::optional<Size> measure_webp(std::string_view bytes) {
  Size size;
  if (WebPGetInfo(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size(), &size.width,
                  &size.height) == 0)
    return std::nullopt;
  return size;
}

Image<Color> decode_webp(std::string_view bytes) {
  const Image<Color> image(measure_webp(bytes).value_or(Size{}));
  const std::uint8_t* decoded = WebPDecodeRGBAInto(
      reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size(),
      reinterpret_cast<std::uint8_t*>(image.data()), image.pixels().size_bytes(), 4 * image.width());
  return decoded == nullptr ? Image<Color>() : image;
}

}  // namespace rastrum::io
