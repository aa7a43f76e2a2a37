#include "io/images/image_reader.hpp"

#include <algorithm>

#include "io/binary.hpp"
#include "io/images/codecs.hpp"
#include "io/images/stb.hpp"
#include "rastrum/limits.hpp"
#include "rastrum/load.hpp"

namespace rastrum {
namespace io {
namespace {

/// Deflate shrinks by at most 1032 to 1, and a byte holds at most 8 pixels.
constexpr std::size_t most_pixels_a_byte = 8256;

struct Codec {
  std::optional<Size> (*measure)(std::string_view);
  Image<Color> (*decode)(std::string_view);
  std::size_t free_pixels = 0;  ///< that a plain picture may hold in next to no bytes
};

Codec codec_of(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("RIFF")) return {measure_webp, decode_webp, 1 << 24};
  for (const std::string_view magic : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (bytes.starts_with(magic)) return {measure_tiff, decode_tiff, 1 << 24};
  }
  return {stb::measure, stb::decode};
}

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

/// stb writes past its table if a JPEG's Huffman table counts more codes than there are bytes.
void require_sound_tables(const InputFile& file) {
  constexpr std::size_t lengths = 16, most_codes = 256;
  const std::string_view bytes = file.bytes();
  const auto byte_at = [&](std::size_t at) -> std::size_t {
    return at < bytes.size() ? static_cast<unsigned char>(bytes[at]) : 0;
  };
  if (byte_at(0) != 0xFF || byte_at(bytes.find_first_not_of('\xFF')) != 0xD8) return;
  for (std::size_t at = 0; (at = bytes.find('\xFF', at)) != std::string_view::npos;) {
    const std::size_t marker = byte_at(++at);
    if (marker == 0xD9) return;
    // These have no segment: padding, a stuffed byte, restarts, and the start of the image.
    if (marker == 0xFF || marker == 0 || (marker >= 0xD0 && marker <= 0xD8)) continue;
    const std::size_t end = at + 1 + (byte_at(at + 1) << 8 | byte_at(at + 2));
    for (std::size_t table = at + 3; marker == 0xC4 && table < end;) {
      std::size_t codes = 0;
      for (std::size_t i = 1; i <= lengths; ++i) codes += byte_at(table + i);
      if (codes > most_codes)
        file.fail("it is damaged: the Huffman table at byte " + std::to_string(table) + " has " +
                  std::to_string(codes) + " codes");
      table += 1 + lengths + codes;
    }
    at = end;
  }
}

}  // namespace

bool is_for_stb(const InputFile& file) { return codec_of(file.bytes()).decode == stb::decode; }

Size checked_image_size(const InputFile& file) {
  for (const auto& [magic, name] : {std::pair{"\xABKTX", "KTX2"}, {"DDS ", "DDS"}}) {
    if (file.bytes().starts_with(magic))
      file.fail(std::string("it is a ") + name + " picture, which rastrum cannot decode");
  }
  require_sound_tables(file);
  const Codec codec = codec_of(file.bytes());
  const std::optional<Size> size = codec.measure(file.bytes());
  if (!size) file.fail("it is not a PNG, JPEG, WebP, TIFF, BMP, TGA, GIF or PNM picture, or it is damaged");
  const std::string dimensions = std::to_string(size->width) + "x" + std::to_string(size->height);
  if (std::max(size->width, size->height) > limits::texture_side) {
    file.fail("it has " + dimensions + " pixels, and the limit is " + std::to_string(limits::texture_side) +
              " a side");
  }
  if (size->area() > codec.free_pixels && size->area() / most_pixels_a_byte > file.bytes().size())
    file.fail("its header claims " + dimensions + " pixels, more than its size can hold");
  require_whole_chunks(file);
  return *size;
}

Image<Color> decode_image(const InputFile& file) {
  checked_image_size(file);
  Image<Color> image = codec_of(file.bytes()).decode(file.bytes());
  if (image.empty())
    file.fail("the picture cannot be decoded" + (is_for_stb(file) ? ": " + stb::last_failure() : ""));
  return image;
}

std::optional<Size> image_size(const std::filesystem::path& path) {
  try {
    const InputFile file(path);
    require_sound_tables(file);
    return codec_of(file.bytes()).measure(file.bytes());
  } catch (const FileError&) {
    return std::nullopt;
  }
}

}  // namespace io

Image<Color> load_image(const std::filesystem::path& path) { return io::decode_image(io::InputFile(path)); }

}  // namespace rastrum
