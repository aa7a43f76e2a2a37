#include "io/images/rasters.hpp"

#include <algorithm>

#include "io/binary.hpp"
#include "io/images/image_reader.hpp"
#include "io/images/stb.hpp"
#include "io/npy.hpp"

namespace rastrum {
namespace io {
namespace {

/// Where a PNG's header has these.
constexpr std::size_t png_bit_depth = 24, png_color_type = 25;

/// The contents of the first chunk of that name, in a PNG whose chunks are whole. Empty if there is none.
std::string_view png_chunk(std::string_view png, std::string_view name) {
  for (std::size_t at = 8; at + 8 <= png.size();) {
    const std::size_t length = read_as<std::uint32_t>(&png[at], std::endian::big);
    if (png.substr(at + 4, 4) == name) return png.substr(at + 8, length);
    at += length + 12;
  }
  return {};
}

/// The TIFF structure in a JPEG's APP1 segment. Empty if there is none.
std::string_view jpeg_exif(std::string_view jpeg) {
  using namespace std::string_view_literals;
  constexpr char start_of_scan = '\xDA', app1 = '\xE1';
  for (std::size_t at = 2; at + 10 <= jpeg.size() && jpeg[at] == '\xFF' && jpeg[at + 1] != start_of_scan;) {
    const std::size_t length = read_as<std::uint16_t>(&jpeg[at + 2], std::endian::big);
    if (jpeg[at + 1] == app1 && jpeg.substr(at + 4, 6) == "Exif\0\0"sv) return jpeg.substr(at + 10, length);
    at += 2 + length;
  }
  return {};
}

int exif_orientation(std::string_view exif) {
  constexpr std::uint16_t orientation_tag = 0x112;
  if (exif.size() < 8) return 1;
  const std::endian order = exif[0] == 'M' ? std::endian::big : std::endian::little;
  const std::size_t directory = read_as<std::uint32_t>(&exif[4], order);
  if (directory + 2 > exif.size()) return 1;
  const std::size_t end = std::min(
      exif.size(), directory + 2 + std::size_t{12} * read_as<std::uint16_t>(&exif[directory], order));
  for (std::size_t entry = directory + 2; entry + 12 <= end; entry += 12) {
    if (read_as<std::uint16_t>(&exif[entry], order) == orientation_tag)
      return std::max<int>(read_as<std::uint16_t>(&exif[entry + 8], order), 1);
  }
  return 1;
}

Raster read_colors(const InputFile& file) {
  Raster raster = raster_of(decode_image(file));
  raster.channels = 4;
  return raster;
}

Raster decode_numbers(const InputFile& file, std::string_view bytes) {
  Raster raster = stb::decode_numbers(bytes);
  if (raster.data == nullptr) file.fail("the picture cannot be decoded: " + stb::last_failure());
  return raster;
}

template <class Number>
bool is_grey(const Raster& raster) {
  const auto* pixel = static_cast<const Number*>(raster.data);
  for (std::size_t i = 0; i < raster.size.area() && raster.channels >= 3; ++i, pixel += raster.channels) {
    if (pixel[0] != pixel[1] || pixel[0] != pixel[2]) return false;
  }
  return true;
}

/// stb gives a palette's colours, and stretches greys of fewer bits to a byte. It reads no checksums, so it
/// gets a copy whose palette is a ramp.
Raster read_png_labels(const InputFile& file) {
  std::string png(file.bytes());
  if (const std::string_view palette = png_chunk(png, "PLTE"); png[png_color_type] == 3) {
    for (std::size_t i = 0; i < palette.size(); ++i)
      png[palette.data() - png.data() + i] = static_cast<char>(i / 3);
  }
  Raster raster = decode_numbers(file, png);
  if (const int bits = png[png_bit_depth] & 31; png[png_color_type] == 0 && bits < 8) {
    for (std::uint8_t& value : std::span(static_cast<std::uint8_t*>(const_cast<void*>(raster.data)),
                                         raster.size.area() * raster.channels))
      value >>= 8 - bits;
  }
  return raster;
}

Raster read_picture_labels(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  if (bytes.starts_with("\xFF\xD8"))
    file.fail("it is a JPEG, which does not keep labels: use a PNG or a .npy");
  if (!is_for_stb(file)) file.fail("labels are read from a PNG, a PNM, a BMP or a .npy");
  Raster raster = bytes.starts_with("\x89PNG") ? read_png_labels(file) : decode_numbers(file, bytes);
  if (!(raster.type == NumberType::uint8 ? is_grey<std::uint8_t>(raster) : is_grey<std::uint16_t>(raster)))
    file.fail("it holds colours, and labels must be grey values or a palette's indices");
  raster.strides = {{std::ptrdiff_t{raster.size.width} * raster.channels, raster.channels, 1}};
  raster.channels = 1;
  return raster;
}

}  // namespace

Raster read_raster(const InputFile& file, RasterKind kind) {
  if (kind == RasterKind::colors && !is_npy(file)) return read_colors(file);
  if (is_npy(file)) {
    Raster raster = read_npy_raster(file);
    if (kind == RasterKind::labels && raster.channels != 1)
      file.fail("it has " + std::to_string(raster.channels) + " channels, and labels have one");
    if (kind == RasterKind::colors)
      file.fail("colours are read from pictures: what is lifted from a .npy is saved as .npy");
    return raster;
  }
  checked_image_size(file);
  if (kind == RasterKind::labels) return read_picture_labels(file);
  return is_for_stb(file) ? decode_numbers(file, file.bytes()) : raster_of(decode_image(file));
}

RasterHeader read_raster_header(const InputFile& file) {
  if (is_npy(file)) return {read_npy_raster(file).size};
  const Size size = checked_image_size(file);
  const std::string_view bytes = file.bytes();
  if (bytes.starts_with("\x89PNG")) return {size, exif_orientation(png_chunk(bytes, "eXIf"))};
  return {size, bytes.starts_with("\xFF\xD8") ? exif_orientation(jpeg_exif(bytes)) : 1};
}

}  // namespace io

Raster load_raster(const std::filesystem::path& path, RasterKind kind) {
  return io::read_raster(io::InputFile(path), kind);
}

RasterHeader load_raster_header(const std::filesystem::path& path) {
  return io::read_raster_header(io::InputFile(path));
}

}  // namespace rastrum
