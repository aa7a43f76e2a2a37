// tinygltf skips a value of the wrong type in silence, and for these that would draw something else.

#include <cmath>

#include "io/models/gltf_document.hpp"

namespace rastrum::io::gltf {
namespace {

enum class Kind { index, size, number, flag };

struct Rule {
  std::string_view path;  ///< a star stands for each element of an array, and a plus for each of an object
  Kind kind;
  std::size_t length = 0;  ///< if it is an array of so many
};

constexpr std::array value_rules{
    Rule{"scene", Kind::index},
    Rule{"scenes/*/nodes/*", Kind::index},
    Rule{"nodes/*/children/*", Kind::index},
    Rule{"nodes/*/mesh", Kind::index},
    Rule{"nodes/*/skin", Kind::index},
    Rule{"nodes/*/matrix", Kind::number, 16},
    Rule{"nodes/*/translation", Kind::number, 3},
    Rule{"nodes/*/rotation", Kind::number, 4},
    Rule{"nodes/*/scale", Kind::number, 3},
    Rule{"nodes/*/weights/*", Kind::number},
    Rule{"nodes/*/extensions/KHR_node_visibility/visible", Kind::flag},
    Rule{"nodes/*/extensions/EXT_mesh_gpu_instancing/attributes/+", Kind::index},
    Rule{"skins/*/joints/*", Kind::index},
    Rule{"skins/*/inverseBindMatrices", Kind::index},
    Rule{"meshes/*/weights/*", Kind::number},
    Rule{"meshes/*/primitives/*/mode", Kind::index},
    Rule{"meshes/*/primitives/*/material", Kind::index},
    Rule{"meshes/*/primitives/*/indices", Kind::index},
    Rule{"meshes/*/primitives/*/attributes/+", Kind::index},
    Rule{"meshes/*/primitives/*/targets/*/+", Kind::index},
    Rule{"accessors/*/bufferView", Kind::index},
    Rule{"accessors/*/byteOffset", Kind::size},
    Rule{"accessors/*/normalized", Kind::flag},
    Rule{"accessors/*/sparse/indices/byteOffset", Kind::index},
    Rule{"accessors/*/sparse/values/byteOffset", Kind::index},
    Rule{"bufferViews/*/byteOffset", Kind::size},
    Rule{"bufferViews/*/byteStride", Kind::size},
};

bool is_kind(const Json& value, Kind kind) {
  switch (kind) {
    case Kind::index:
      return value.is_number_integer() && std::abs(value.get<double>()) <= INT32_MAX;
    case Kind::size:
      return value.is_number_unsigned();
    case Kind::number:
      return value.is_number();
    case Kind::flag:
      break;
  }
  return value.is_boolean();
}

bool obeys(const Json& value, std::string_view path, const Rule& rule) {
  const auto all = [&](const auto& test) { return std::all_of(value.begin(), value.end(), test); };
  if (path.empty()) {
    if (rule.length == 0) return is_kind(value, rule.kind);
    return value.is_array() && value.size() == rule.length &&
           all([&](const Json& v) { return is_kind(v, rule.kind); });
  }
  const std::string step(path.substr(0, path.find('/')));
  path.remove_prefix(std::min(step.size() + 1, path.size()));
  if (step == "*" ? !value.is_array() : !value.is_object()) return false;
  if (step == "*" || step == "+") return all([&](const Json& element) { return obeys(element, path, rule); });
  return !value.contains(step) || obeys(value[step], path, rule);
}

/// Whole numbers become integers however they were written, and a member that is null is absent.
void tidy_values(Json& value) {
  if (const double real = value.is_number_float() ? value.get<double>() : 0.5;
      real == std::floor(real) && std::abs(real) < 0x1p53)
    value = real < 0 ? Json(static_cast<std::int64_t>(real)) : Json(static_cast<std::uint64_t>(real));
  if (value.is_object())
    std::erase_if(value.get_ref<Json::object_t&>(),
                  [](const auto& member) { return member.second.is_null(); });
  if (!value.is_structured()) return;
  for (Json& element : value) tidy_values(element);
}

}  // namespace

void require_sound_values(Json& root, const InputFile& file) {
  tidy_values(root);
  for (const Rule& rule : value_rules) {
    if (!obeys(root, rule.path, rule))
      file.fail("it is not valid glTF: a value at " + std::string(rule.path) +
                " has the wrong type or length");
  }
}

const Json& member(const Json& object, std::string_view path) {
  static const Json none;
  const std::size_t slash = path.find('/');
  const auto found = object.find(path.substr(0, slash));
  if (found == object.end()) return none;
  return slash == std::string::npos ? *found : member(*found, path.substr(slash + 1));
}

}  // namespace rastrum::io::gltf
