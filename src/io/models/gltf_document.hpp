#pragma once

#include <tiny_gltf.h>

#include "io/binary.hpp"
#include "io/json.hpp"
#include "io/models/reading.hpp"

namespace rastrum::io::gltf {

/// A primitive's indices are kept among its attributes, under this name.
inline constexpr const char* indices_key = "_INDICES";
inline constexpr const char* draco_extension = "KHR_draco_mesh_compression";

/// An accessor's numbers, decoded.
struct Values {
  std::size_t width = 0;
  std::vector<double> numbers;

  std::size_t count() const { return width == 0 ? 0 : numbers.size() / width; }
  /// Missing components are 1.
  glm::dvec4 operator[](std::size_t index) const {
    glm::dvec4 value(1);
    for (std::size_t i = 0; i < std::min<std::size_t>(width, 4); ++i)
      value[static_cast<int>(i)] = numbers[index * width + i];
    return value;
  }
};

/// A glTF 2 file as tinygltf parses it, with every reference checked before it is followed.
class Document {
 public:
  /// None for glTF 1.
  static std::optional<Document> read(Reading& reading);

  const tinygltf::Model& model() const { return model_; }
  /// For what tinygltf does not parse: materials, textures, samplers, skins and extensions.
  const Json& json() const { return json_; }
  Reading& reading() const { return *reading_; }
  [[noreturn]] void fail(const std::string& cause) const { reading_->file().fail(cause); }

  template <class T>
  const T& at(const std::vector<T>& list, int index, const char* what) const {
    if (static_cast<std::size_t>(index) >= list.size())
      fail(std::string(what) + " " + std::to_string(index) + " does not exist");
    return list[index];
  }

  /// An element of one of json()'s arrays, which is named by its plural.
  const Json& element(const std::string& array, int index) const;

  std::string_view buffer_range(int buffer, std::size_t offset, std::size_t length) const;
  std::string_view view(int index) const;
  Values values(int accessor) const;

  /// Scales an accessor's integers to [0, 1] or [-1, 1] if it says so.
  void normalize(int accessor, Values& values) const;

  /// As Reading::texture.
  Image<Color> image(int index, bool decode);

 private:
  struct ImageSource {
    std::string uri;
    int view = -1;
    std::optional<Image<Color>> decoded = {};
  };

  explicit Document(Reading& reading) : reading_(&reading) {}
  std::string_view span(int accessor, int view_index, std::size_t offset, std::size_t count,
                        std::size_t stride, std::size_t size) const;
  Scalar scalar_of(int component_type) const;

  Reading* reading_;
  tinygltf::Model model_;
  Json json_;
  std::vector<ImageSource> images_;
  mutable std::map<int, std::string> unpacked_views_;
};

/// What is at a path of names such as "extensions/KHR_node_visibility"; null if nothing is.
const Json& member(const Json& object, std::string_view path);

/// Mends the spelling of values, and throws FileError for one that decides geometry and is malformed.
void require_sound_values(Json& root, const InputFile& file);

/// The bytes of a buffer view that has EXT_meshopt_compression.
std::string decode_meshopt(const Document& document, const Json& extension);

/// The attributes and indices of a primitive with draco_extension. Throws FileError in a build without Draco.
std::map<std::string, Values> decode_draco(const Document& document, const tinygltf::Primitive& primitive);

}  // namespace rastrum::io::gltf
