#include "io/images/exr.hpp"

#include <tinyexr.h>

#include <cstdlib>
#include <vector>

#include "device/memory.hpp"
#include "io/output_file.hpp"

namespace rastrum::io {

void write_exr(const std::filesystem::path& path, const float* pixels, Size size, int channels) {
  // The format wants planes, in the alphabetical order of their names.
  const std::string_view letters = channels == 1 ? "YZ" : "BGR";
  const auto count = static_cast<int>(letters.size());
  const Buffer<float> planes(channels == 1 ? 0 : count * size.area());
  std::vector<unsigned char*> plane_bytes;
  std::vector<EXRChannelInfo> names(count);
  for (int c = 0; c < count; ++c) {
    // tinyexr only reads them.
    float* plane = channels == 1 ? const_cast<float*>(pixels) : &planes[c * size.area()];
    const int source = count - 1 - c;
    for (std::size_t i = 0; channels != 1 && i < size.area(); ++i)
      plane[i] = source < channels ? pixels[i * channels + source] : 0;
    plane_bytes.push_back(reinterpret_cast<unsigned char*>(plane));
    names[c].name[0] = letters[c];
  }
  std::vector<int> types(count, TINYEXR_PIXELTYPE_FLOAT);
  EXRHeader header;
  InitEXRHeader(&header);
  header.num_channels = count;
  header.channels = names.data();
  header.pixel_types = header.requested_pixel_types = types.data();
  // Run lengths drop the background; deflate would take ten frames' time for little more.
  header.compression_type = TINYEXR_COMPRESSIONTYPE_RLE;
  EXRImage image;
  InitEXRImage(&image);
  image.num_channels = count;
  image.images = plane_bytes.data();
  image.width = size.width;
  image.height = size.height;

  unsigned char* bytes = nullptr;
  const char* message = nullptr;
  const std::size_t length = SaveEXRImageToMemory(&image, &header, &bytes, &message);
  const std::unique_ptr<void, decltype(&std::free)> owned_bytes(bytes, std::free);
  const std::unique_ptr<const char, decltype(&FreeEXRErrorMessage)> owned_message(message,
                                                                                  FreeEXRErrorMessage);
  if (length == 0)
    throw FileError(path,
                    std::string("cannot be encoded: ") + (message == nullptr ? "unknown cause" : message));
  write_file(path, {{reinterpret_cast<const char*>(bytes), length}});
}

}  // namespace rastrum::io
