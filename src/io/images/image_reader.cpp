#include "io/images/image_reader.hpp"

#include <algorithm>

#include "io/binary.hpp"
#include "io/images/stb.hpp"
#include "rastrum/limits.hpp"
#include "rastrum/load.hpp"

namespace rastrum {
namespace io {
namespace {

/// Deflate shrinks by at most 1032 to 1, and a byte holds at most 8 pixels.
constexpr std::size_t most_pixels_a_byte = 8256;

/// stb allocates a PNG chunk's length before it reads the chunk.
void require_whole_chunks(const InputFile& file) {
  constexpr std::size_t signature = 8, head = 8, checksum = 4;
  const std::string_view bytes = file.bytes();
  if (!bytes.starts_with("\x89PNG")) return;
  for (std::size_t at = signature; at + head <= bytes.size() && bytes.substr(at + 4, 4) != "IEND";) {
    const std::size_t length = read_as<std::uint32_t>(&bytes[at], std::endian::big);
    if (length > bytes.size() - at - head)
      file.fail("it is cut short: the chunk at byte " + std::to_string(at) + " claims " +
                std::to_string(length) + " bytes");
    at += head + length + checksum;
  }
}

}  // namespace

Image<Color> decode_image(const InputFile& file) {
  const std::optional<Size> size = stb::measure(file.bytes());
  if (!size) file.fail("it is not a PNG, JPEG, BMP, TGA, GIF or PNM picture, or it is damaged");
  const std::string dimensions = std::to_string(size->width) + "x" + std::to_string(size->height);
  if (std::max(size->width, size->height) > limits::texture_side) {
    file.fail("it has " + dimensions + " pixels, and the limit is " + std::to_string(limits::texture_side) +
              " a side");
  }
  if (size->area() / most_pixels_a_byte > file.bytes().size())
    file.fail("its header claims " + dimensions + " pixels, more than its size can hold");
  require_whole_chunks(file);
  Image<Color> image = stb::decode(file.bytes());
  if (image.empty()) file.fail("the picture cannot be decoded: " + stb::last_failure());
  return image;
}

std::optional<Size> image_size(const std::filesystem::path& path) {
  try {
    return stb::measure(InputFile(path).bytes());
  } catch (const FileError&) {
    return std::nullopt;
  }
}

}  // namespace io

Image<Color> load_image(const std::filesystem::path& path) { return io::decode_image(io::InputFile(path)); }

}  // namespace rastrum
