#include "io/models/gltf_document.hpp"

#include <set>

#include "io/json.hpp"

namespace rastrum::io::gltf {
namespace {

struct Container {
  std::string_view json;
  std::string_view binary;
  bool is_version_one = false;
};

Container open_container(const InputFile& file) {
  if (!file.bytes().starts_with("glTF")) return {file.bytes(), {}};
  ByteCursor cursor(file, file.bytes().data() + 4);
  Container container{{}, {}, cursor.read<std::uint32_t>() == 1};
  if (const auto length = cursor.read<std::uint32_t>(); length > file.bytes().size()) {
    cursor.fail("the file is cut short: its header counts " + std::to_string(length) + " bytes");
  }
  while (!container.is_version_one && container.binary.empty() && cursor.rest().size() >= 8) {
    const auto length = cursor.read<std::uint32_t>();
    const std::string_view type(cursor.take(1, 4), 4), chunk(cursor.take(length, 1), length);
    if (type == "JSON") container.json = chunk;
    if (type.starts_with("BIN")) container.binary = chunk;
  }
  return container;
}

/// Whatever media type it claims.
std::string as_octets(const std::string& data_uri) {
  return "data:application/octet-stream;base64," + data_uri.substr(data_uri.find(',') + 1);
}

/// Of a buffer or a buffer view; null if it has none.
const Json& meshopt_of(const Json& object) {
  const Json& first = member(object, "extensions/EXT_meshopt_compression");
  return first.is_null() ? member(object, "extensions/KHR_meshopt_compression") : first;
}

void check_extensions(const Json& root, Reading& reading) {
  // Applied, or of no account to a still picture. Each material and texture warns of its own.
  static const std::set<std::string> known{draco_extension,           "EXT_mesh_gpu_instancing",
                                           "EXT_meshopt_compression", "KHR_meshopt_compression",
                                           "KHR_mesh_quantization",   "KHR_node_visibility",
                                           "KHR_texture_transform",   "KHR_texture_basisu",
                                           "EXT_texture_webp",        "EXT_texture_avif",
                                           "MSFT_texture_dds",        "KHR_animation_pointer",
                                           "KHR_xmp_json_ld",         "KHR_xmp",
                                           "KHR_node_selectability",  "KHR_node_hoverability",
                                           "EXT_mesh_features",       "EXT_instance_features",
                                           "EXT_structural_metadata", "MSFT_lod"};
  for (const char* list : {"extensionsRequired", "extensionsUsed"}) {
    for (const std::string name : root.value(list, Json::array())) {
      if (known.contains(name) || name.starts_with("KHR_materials_")) continue;
      if (name.starts_with("KHR_lights_") || name.starts_with("EXT_lights_")) {
        reading.warn_of_unapplied("its lights");
      } else if (std::string_view(list) == "extensionsRequired") {
        reading.file().fail("it requires the extension " + quote(name) + ", which is not supported");
      } else {
        reading.warn("the extension " + quote(name) + " is not applied");
      }
    }
  }
  if (!member(root, "animations").empty()) reading.warn("animations are not played: this is the stored pose");
}

/// tinygltf opens no file: each buffer that is not inline is renamed to its place in the result.
std::vector<InputFile> gather_buffers(Json& buffers, const Container& container, const Reading& reading) {
  std::vector<InputFile> files;
  for (Json& buffer : buffers) {
    // It stands for what meshopt unpacks to, and need not exist.
    if (member(meshopt_of(buffer), "fallback") == true ||
        (!buffer.contains("uri") && &buffer != &buffers.front()))
      buffer = {{"byteLength", 3}, {"uri", "data:,AAAA"}};
    const std::string uri = buffer.value("uri", "");
    if (uri.starts_with("data:")) {
      buffer["uri"] = as_octets(uri);
      continue;
    }
    const Reading::Found found = uri.empty() ? Reading::Found{} : reading.find(percent_decoded(uri));
    if (!uri.empty() && found.path.empty())
      reading.file().fail("the buffer " + quote(uri) + " " + found.problem);
    const InputFile file =
        uri.empty() ? InputFile(reading.file().path(), container.binary) : InputFile(found.path);
    if (buffer.at("byteLength").get<std::uint64_t>() > file.bytes().size()) {
      file.fail("the file is cut short: a buffer needs " + buffer["byteLength"].dump() + " bytes, and has " +
                std::to_string(file.bytes().size()));
    }
    buffer["byteLength"] = file.bytes().size();
    buffer["uri"] = std::to_string(files.size());
    files.push_back(file);
  }
  return files;
}

const InputFile& buffer_named(const std::string& name, void* files) {
  return static_cast<std::vector<InputFile>*>(files)->at(
      std::stoul(std::filesystem::path(name).filename().string()));
}

/// A template, because later versions of tinygltf have one more callback.
template <class Callbacks>
Callbacks serve_buffers(std::vector<InputFile>& files) {
  Callbacks callbacks{};
  callbacks.user_data = &files;
  callbacks.FileExists = [](const std::string&, void*) { return true; };
  callbacks.ExpandFilePath = [](const std::string& name, void*) { return name; };
  callbacks.WriteWholeFile = [](std::string*, const std::string&, const std::vector<unsigned char>&, void*) {
    return false;
  };
  callbacks.ReadWholeFile = [](std::vector<unsigned char>* out, std::string*, const std::string& name,
                               void* all) {
    const std::string_view bytes = buffer_named(name, all).bytes();
    out->assign(bytes.begin(), bytes.end());
    return true;
  };
  if constexpr (requires { callbacks.GetFileSizeInBytes; }) {
    callbacks.GetFileSizeInBytes = [](std::size_t* size, std::string*, const std::string& name, void* all) {
      *size = buffer_named(name, all).bytes().size();
      return true;
    };
  }
  return callbacks;
}

/// tinygltf refuses indices without a buffer view, which sparse and compressed ones lack.
void prepare_meshes(Json& meshes) {
  for (Json& mesh : meshes) {
    for (Json& primitive : mesh.at("primitives").get_ref<Json::array_t&>()) {
      if (primitive.contains("indices")) primitive["attributes"][indices_key] = primitive["indices"];
      primitive.erase("indices");
    }
  }
}

}  // namespace

std::optional<Document> Document::read(Reading& reading) {
  const InputFile& file = reading.file();
  const Container container = open_container(file);
  if (container.is_version_one) return std::nullopt;
  Json root = parse_json(Text(InputFile(file.path(), container.json)));
  Document document(reading);
  std::vector<InputFile> buffers;
  try {
    if (root.contains("meshes") && root["meshes"].is_object()) return std::nullopt;
    require_sound_values(root, file);
    check_extensions(root, reading);
    for (const Json& image : root.value("images", Json::array()))
      document.images_.push_back({image.value("uri", ""), image.value("bufferView", -1)});
    for (const char* kept : {"nodes", "bufferViews", "materials", "textures", "samplers", "skins"})
      document.json_[kept] = member(root, kept);
    for (const char* unparsed :
         {"images", "animations", "skins", "cameras", "extensions", "materials", "textures", "samplers"})
      root.erase(unparsed);
    if (root.contains("buffers")) buffers = gather_buffers(root["buffers"], container, reading);
    if (root.contains("meshes")) prepare_meshes(root["meshes"]);
  } catch (const Json::exception& error) {
    file.fail("it is not valid glTF: " + cause_of(error));
  }
  tinygltf::TinyGLTF loader;
  loader.SetFsCallbacks(serve_buffers<tinygltf::FsCallbacks>(buffers));
  const std::string json = root.dump();
  std::string error, warning;
  if (!loader.LoadASCIIFromString(&document.model_, &error, &warning, json.data(),
                                  static_cast<unsigned>(json.size()), "")) {
    file.fail("it is not valid glTF: " + error.substr(0, std::min<std::size_t>(error.find('\n'), 200)));
  }
  return document;
}

const Json& Document::element(const std::string& array, int index) const {
  const Json& list = member(json_, array);
  if (!list.is_array() || static_cast<std::size_t>(index) >= list.size())
    fail(array.substr(0, array.size() - 1) + " " + std::to_string(index) + " does not exist");
  return list[index];
}

std::string_view Document::buffer_range(int buffer, std::size_t offset, std::size_t length) const {
  const std::vector<unsigned char>& bytes = at(model_.buffers, buffer, "buffer").data;
  if (offset > bytes.size() || length > bytes.size() - offset)
    fail("a buffer view reaches past its buffer, number " + std::to_string(buffer));
  return {reinterpret_cast<const char*>(bytes.data()) + offset, length};
}

std::string_view Document::view(int index) const {
  const tinygltf::BufferView& range = at(model_.bufferViews, index, "buffer view");
  const Json& meshopt = meshopt_of(element("bufferViews", index));
  if (meshopt.is_null()) return buffer_range(range.buffer, range.byteOffset, range.byteLength);
  if (!unpacked_views_.contains(index)) unpacked_views_.emplace(index, decode_meshopt(*this, meshopt));
  return unpacked_views_.at(index);
}

std::string_view Document::span(int accessor, int view_index, std::size_t offset, std::size_t count,
                                std::size_t stride, std::size_t size) const {
  const std::string_view bytes = view(view_index);
  if (count != 0 && (offset > bytes.size() || size > bytes.size() - offset ||
                     count - 1 > (bytes.size() - offset - size) / stride)) {
    fail("accessor " + std::to_string(accessor) + " counts " + std::to_string(count) +
         " elements, more than its buffer view holds");
  }
  return bytes.substr(std::min(offset, bytes.size()));
}

Scalar Document::scalar_of(int component_type) const {
  if (component_type == TINYGLTF_COMPONENT_TYPE_FLOAT) return Scalar::float32;
  if (component_type == TINYGLTF_COMPONENT_TYPE_DOUBLE) return Scalar::float64;
  if (component_type < TINYGLTF_COMPONENT_TYPE_BYTE ||
      component_type > TINYGLTF_COMPONENT_TYPE_UNSIGNED_INT) {
    fail(std::to_string(component_type) + " is not a component type");
  }
  return static_cast<Scalar>(component_type - TINYGLTF_COMPONENT_TYPE_BYTE);
}

void Document::normalize(int accessor, Values& values) const {
  const tinygltf::Accessor& a = at(model_.accessors, accessor, "accessor");
  const Scalar type = scalar_of(a.componentType);
  if (!a.normalized || is_real(type)) return;
  const bool is_signed = type == Scalar::int8 || type == Scalar::int16 || type == Scalar::int32;
  const double full = std::ldexp(1.0, static_cast<int>(8 * size_of(type)) - (is_signed ? 1 : 0)) - 1;
  for (double& number : values.numbers) number = std::max(number / full, -1.0);
}

Values Document::values(int accessor) const {
  const tinygltf::Accessor& a = at(model_.accessors, accessor, "accessor");
  const Scalar type = scalar_of(a.componentType);
  Values values{static_cast<std::size_t>(std::max(tinygltf::GetNumComponentsInType(a.type), 1)), {}};
  const std::size_t size = values.width * size_of(type);
  const auto put = [&](std::size_t index, const char* from) {
    for (std::size_t i = 0; i < values.width; ++i)
      values.numbers[index * values.width + i] = read_scalar(from + i * size_of(type), type);
  };
  if (a.bufferView >= 0) {
    const std::size_t stride = std::max(at(model_.bufferViews, a.bufferView, "buffer view").byteStride, size);
    const std::string_view bytes = span(accessor, a.bufferView, a.byteOffset, a.count, stride, size);
    values.numbers.resize(a.count * values.width);
    for (std::size_t i = 0; i < a.count; ++i) put(i, &bytes[i * stride]);
  } else {
    std::size_t stored = 1 << 16;
    for (const tinygltf::Buffer& buffer : model_.buffers) stored += buffer.data.size();
    if (a.count > stored)
      fail("accessor " + std::to_string(accessor) + " counts " + std::to_string(a.count) +
           " elements, and has no data for them");
    values.numbers.resize(a.count * values.width);
  }
  if (const auto& sparse = a.sparse; sparse.isSparse) {
    const Scalar index_type = scalar_of(sparse.indices.componentType);
    const std::size_t count = sparse.count, index_size = size_of(index_type);
    const std::string_view indices =
        span(accessor, sparse.indices.bufferView, sparse.indices.byteOffset, count, index_size, index_size);
    const std::string_view replacements =
        span(accessor, sparse.values.bufferView, sparse.values.byteOffset, count, size, size);
    for (std::size_t i = 0; i < count; ++i) {
      const double index = read_scalar(&indices[i * index_size], index_type);
      if (!(index >= 0 && index < static_cast<double>(a.count)))
        fail("a sparse index of accessor " + std::to_string(accessor) + " is out of range");
      put(static_cast<std::size_t>(index), &replacements[i * size]);
    }
  }
  normalize(accessor, values);
  return values;
}

Image<Color> Document::image(int index, bool decode) {
  at(images_, index, "image");
  ImageSource& source = images_[index];
  if (source.view < 0 && !source.uri.starts_with("data:"))
    return reading_->texture(percent_decoded(source.uri), decode);
  if (source.decoded || !decode) return source.decoded.value_or(Image<Color>());
  const std::string name = "image " + std::to_string(index);
  if (source.view >= 0) {
    source.decoded = reading_->texture_from({name, view(source.view)});
  } else {
    std::vector<unsigned char> bytes;
    std::string type;
    tinygltf::DecodeDataURI(&bytes, type, as_octets(source.uri), 0, false);
    source.decoded =
        reading_->texture_from({name, {reinterpret_cast<const char*>(bytes.data()), bytes.size()}});
  }
  return *source.decoded;
}

}  // namespace rastrum::io::gltf
