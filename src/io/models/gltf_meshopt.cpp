// EXT_meshopt_compression. meshoptimizer asserts its arguments, so each is checked here first.

#include <meshoptimizer.h>

#include "io/models/gltf_document.hpp"

namespace rastrum::io::gltf {

std::string decode_meshopt(const Document& document, const Json& extension) {
  const std::string_view packed =
      document.buffer_range(extension.at("buffer").get<int>(), extension.value("byteOffset", std::size_t{0}),
                            extension.at("byteLength").get<std::size_t>());
  const auto count = extension.at("count").get<std::size_t>(),
             stride = extension.at("byteStride").get<std::size_t>();
  const auto mode = extension.at("mode").get<std::string>();
  const std::string filter = extension.value("filter", "NONE");
  const auto require = [&](bool holds, const std::string& cause) {
    if (!holds) document.fail("a buffer view packed by meshopt " + cause);
  };
  const bool fits_mode =
      mode == "ATTRIBUTES"
          ? stride % 4 == 0 && stride >= 4 && stride <= 256
          : (stride == 2 || stride == 4) && (mode == "INDICES" || (mode == "TRIANGLES" && count % 3 == 0));
  const bool fits_filter = filter == "NONE" || (filter == "OCTAHEDRAL" && (stride == 4 || stride == 8)) ||
                           (filter == "QUATERNION" && stride == 8) ||
                           (filter == "EXPONENTIAL" && stride % 4 == 0);
  require(fits_mode && fits_filter, "has a mode, filter and stride that are not supported: " + quote(mode) +
                                        ", " + quote(filter) + ", " + std::to_string(stride));
  // No version of the codec shrinks by more.
  require(count <= 1024 * packed.size() / stride, "counts more elements than its bytes can hold");

  std::string bytes(count * stride, 0);
  const auto* from = reinterpret_cast<const unsigned char*>(packed.data());
  int (*decode)(void*, std::size_t, std::size_t, const unsigned char*, std::size_t) =
      meshopt_decodeVertexBuffer;
  if (mode == "TRIANGLES") decode = meshopt_decodeIndexBuffer;
  if (mode == "INDICES") decode = meshopt_decodeIndexSequence;
  require(decode(bytes.data(), count, stride, from, packed.size()) == 0, "is damaged, or of a later version");
  if (filter == "OCTAHEDRAL") meshopt_decodeFilterOct(bytes.data(), count, stride);
  if (filter == "QUATERNION") meshopt_decodeFilterQuat(bytes.data(), count, stride);
  if (filter == "EXPONENTIAL") meshopt_decodeFilterExp(bytes.data(), count, stride);
  return bytes;
}

}  // namespace rastrum::io::gltf
