#include "io/images/stb.hpp"

#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <utility>

#include "device/memory.hpp"

namespace {

/// What this thread's decoder last asked for in vain. stb itself does not always say that memory ran out.
thread_local std::size_t refused_bytes = 0;

void* reallocate(void* memory, std::size_t bytes) {
  void* granted = std::realloc(memory, bytes);
  if (granted == nullptr) refused_bytes = bytes;
  return granted;
}

/// ISA-L's deflate, which is many times faster than stb's own. The result is from malloc.
unsigned char* deflate_rows(unsigned char* rows, int size, int* packed_size, int /*quality*/) {
  // What does not compress is stored, in blocks with 5 bytes of header.
  const std::uint32_t room = static_cast<std::uint32_t>(size) + size / 8192 + 1024;
  const std::unique_ptr<void, decltype(&std::free)> tables(std::malloc(ISAL_DEF_LVL1_DEFAULT), std::free);
  std::unique_ptr<unsigned char, decltype(&std::free)> packed(static_cast<unsigned char*>(std::malloc(room)),
                                                              std::free);
  if (!tables || !packed) return nullptr;
  isal_zstream stream;
  isal_deflate_stateless_init(&stream);
  stream.level = 1;
  stream.level_buf = static_cast<std::uint8_t*>(tables.get());
  stream.level_buf_size = ISAL_DEF_LVL1_DEFAULT;
  stream.gzip_flag = IGZIP_ZLIB;
  stream.next_in = rows;
  stream.avail_in = size;
  stream.next_out = packed.get();
  stream.avail_out = room;
  stream.end_of_stream = 1;
  if (isal_deflate_stateless(&stream) != COMP_OK) return nullptr;
  *packed_size = static_cast<int>(stream.total_out);
  return packed.release();
}

}  // namespace

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_MALLOC(bytes) reallocate(nullptr, bytes)
#define STBI_REALLOC reallocate
#define STBI_FREE std::free
#define STBI_NO_STDIO
#define STBI_NO_HDR
#define STBI_NO_LINEAR
#define STBI_NO_PIC
#define STBI_NO_PSD
#define STB_IMAGE_WRITE_IMPLEMENTATION
#define STB_IMAGE_WRITE_STATIC
#define STBI_WRITE_NO_STDIO
#define STBIW_ZLIB_COMPRESS deflate_rows
#define STBIW_CRC32(bytes, size) crc32_gzip_refl(0, bytes, size)
#include <stb_image.h>
#include <stb_image_write.h>

namespace rastrum::io::stb {
namespace {

const stbi_uc* data_of(std::string_view bytes) { return reinterpret_cast<const stbi_uc*>(bytes.data()); }
int length_of(std::string_view bytes) {
  return static_cast<int>(std::min<std::size_t>(bytes.size(), INT_MAX));
}

/// A picture that does not fit must not pass for a damaged one, which a model would do without.
void throw_if_memory_ran_out() {
  if (refused_bytes != 0) throw OutOfMemory(std::exchange(refused_bytes, 0));
}

void append(void* text, void* bytes, int size) {
  static_cast<std::string*>(text)->append(static_cast<const char*>(bytes), size);
}

}  // namespace

std::optional<Size> measure(std::string_view bytes) {
  Size size;
  int channels = 0;
  if (stbi_info_from_memory(data_of(bytes), length_of(bytes), &size.width, &size.height, &channels) == 0)
    return std::nullopt;
  size.height = std::abs(std::max(size.height, -INT_MAX));  // a BMP stored from the top
  return size.width > 0 && size.height > 0 ? std::optional(size) : std::nullopt;
}

Image<Color> decode(std::string_view bytes) {
  Size size;
  int channels = 0;
  stbi_uc* pixels =
      stbi_load_from_memory(data_of(bytes), length_of(bytes), &size.width, &size.height, &channels, 4);
  if (pixels == nullptr) {
    throw_if_memory_ran_out();
    return {};
  }
  return {size, std::shared_ptr<Color>(reinterpret_cast<Color*>(pixels), stbi_image_free)};
}

Raster decode_numbers(std::string_view bytes) {
  Raster raster;
  const auto load = [&](const auto& decoder) -> void* {
    return decoder(data_of(bytes), length_of(bytes), &raster.size.width, &raster.size.height,
                   &raster.channels, 0);
  };
  if (stbi_is_16_bit_from_memory(data_of(bytes), length_of(bytes)) != 0) raster.type = NumberType::uint16;
  raster.owner = {
      raster.type == NumberType::uint16 ? load(stbi_load_16_from_memory) : load(stbi_load_from_memory),
      stbi_image_free};
  raster.data = raster.owner.get();
  if (raster.data == nullptr) throw_if_memory_ran_out();
  return raster;
}

std::string last_failure() {
  return stbi_failure_reason() == nullptr ? "unknown cause" : stbi_failure_reason();
}

std::string encode_png(const void* pixels, Size size, int channels) {
  // Differences from the row above. Trying all five filters on each row takes longer than the deflate.
  [[maybe_unused]] static const int filter = stbi_write_force_png_filter = 2;
  std::string file;
  if (stbi_write_png_to_func(append, &file, size.width, size.height, channels, pixels, 0) == 0)
    throw std::bad_alloc();
  return file;
}

std::string encode_png16(const void* pixels, Size size) {
  // Two 8-bit channels have the rows and filters of one 16-bit channel, so only the header has to change.
  constexpr std::size_t header = 12, bit_depth = 24, color_type = 25, checksum = 29;
  std::string file = encode_png(pixels, size, 2);
  file[bit_depth] = 16;
  file[color_type] = 0;
  const std::uint32_t crc = crc32_gzip_refl(0, data_of(file) + header, checksum - header);
  for (int i = 0; i < 4; ++i) file[checksum + i] = static_cast<char>(crc >> (24 - 8 * i));
  return file;
}

std::string encode_jpeg(const void* pixels, Size size, int channels, int quality) {
  std::string file;
  if (stbi_write_jpg_to_func(append, &file, size.width, size.height, channels, pixels, quality) == 0)
    throw std::bad_alloc();
  return file;
}

}  // namespace rastrum::io::stb
