#include "io/models/gltf_document.hpp"

#ifdef RASTRUM_WITH_DRACO
#include <draco/compression/decode.h>
#endif

namespace rastrum::io::gltf {

#ifdef RASTRUM_WITH_DRACO

std::map<std::string, Values> decode_draco(const Document& document, const tinygltf::Primitive& primitive) {
  const tinygltf::Value& extension = primitive.extensions.at(draco_extension);
  if (!extension.Has("bufferView") || !extension.Has("attributes"))
    document.fail("a Draco primitive lacks its buffer view or attributes");
  const std::string_view bytes = document.view(extension.Get("bufferView").GetNumberAsInt());
  draco::DecoderBuffer buffer;
  buffer.Init(bytes.data(), bytes.size());
  const auto decoded = draco::Decoder().DecodeMeshFromBuffer(&buffer);
  if (!decoded.ok())
    document.fail("a Draco primitive cannot be decoded: " + decoded.status().error_msg_string());
  const draco::Mesh& mesh = *decoded.value();

  std::map<std::string, Values> all;
  Values& indices = all[indices_key] = {1, {}};
  for (draco::FaceIndex face(0); face < mesh.num_faces(); ++face) {
    for (const draco::PointIndex& corner : mesh.face(face)) indices.numbers.push_back(corner.value());
  }
  const tinygltf::Value& ids = extension.Get("attributes");
  for (const auto& [name, accessor] : primitive.attributes) {
    const draco::PointAttribute* attribute =
        ids.Has(name) ? mesh.GetAttributeByUniqueId(ids.Get(name).GetNumberAsInt()) : nullptr;
    if (attribute == nullptr) continue;
    const std::size_t width = attribute->num_components();
    Values& values = all[name] = {width, std::vector<double>(width * mesh.num_points())};
    for (draco::PointIndex point(0); point < mesh.num_points(); ++point) {
      attribute->ConvertValue(attribute->mapped_index(point), &values.numbers[point.value() * width]);
    }
    if (!attribute->normalized()) document.normalize(accessor, values);
  }
  return all;
}

#else

std::map<std::string, Values> decode_draco(const Document& document,
                                           const tinygltf::Primitive& /*primitive*/) {
  document.fail(std::string("it requires the extension ") + draco_extension +
                ", and this build of rastrum has no Draco");
}

#endif

}  // namespace rastrum::io::gltf
