#include "io/models/gltf_material.hpp"

#include <cmath>

namespace rastrum::io::gltf {
namespace {

Wrap wrap_of(int mode) {
  if (mode == TINYGLTF_TEXTURE_WRAP_CLAMP_TO_EDGE) return Wrap::clamp;
  return mode == TINYGLTF_TEXTURE_WRAP_MIRRORED_REPEAT ? Wrap::mirror : Wrap::repeat;
}

class MaterialReader {
 public:
  MaterialReader(Document& document, int index)
      : document_(document), reading_(document.reading()), source_(document.element("materials", index)) {}

  MaterialBinding read() {
    Material& m = binding_.material;
    const Json& older = member(source_, "extensions/KHR_materials_pbrSpecularGlossiness");
    const Json& pbr = older.is_null() ? member(source_, "pbrMetallicRoughness") : older;
    m.color = vector_or(pbr, older.is_null() ? "baseColorFactor" : "diffuseFactor", glm::vec4(1));
    read_alpha_mode();
    m.single_sided = !value_or(source_, "doubleSided", false);
    m.unlit = !member(source_, "extensions/KHR_materials_unlit").is_null();
    m.transmission = std::clamp(
        number_or(source_, "extensions/KHR_materials_transmission/transmissionFactor", 0), 0.0F, 1.0F);
    m.texture = read_texture(member(pbr, older.is_null() ? "baseColorTexture" : "diffuseTexture"),
                             reading_.options().textures || m.blend || m.alpha_cutoff > 0);
    if (!m.unlit) read_emission();
    if (!m.unlit) note_the_unapplied(pbr);
    return binding_;
  }

 private:
  void warn_of_value(const std::string& path) const {
    reading_.warn("a material's " + quote(path.substr(path.rfind('/') + 1)) +
                  " is malformed, and is left out");
  }

  template <class T>
  T value_or(const Json& object, const std::string& path, T fallback) const {
    const Json& value = member(object, path);
    const bool fits =
        std::is_same_v<T, int> ? value.is_number_integer() : value.type() == Json(fallback).type();
    if (!fits && !value.is_null()) warn_of_value(path);
    return fits ? value.get<T>() : fallback;
  }

  static bool is_moderate(const Json& value) {
    return value.is_number() && std::abs(value.get<double>()) < 1e15;
  }

  float number_or(const Json& object, const std::string& path, float fallback) const {
    const Json& value = member(object, path);
    if (!is_moderate(value) && !value.is_null()) warn_of_value(path);
    return is_moderate(value) ? value.get<float>() : fallback;
  }

  template <glm::length_t N>
  glm::vec<N, float> vector_or(const Json& object, const std::string& path, glm::vec<N, float> result) const {
    const Json& value = member(object, path);
    const bool fits =
        value.is_array() && value.size() == N && std::all_of(value.begin(), value.end(), is_moderate);
    if (!fits && !value.is_null()) warn_of_value(path);
    for (glm::length_t i = 0; fits && i < N; ++i) result[i] = value[i].template get<float>();
    return result;
  }

  void read_alpha_mode() {
    const auto mode = value_or<std::string>(source_, "alphaMode", "OPAQUE");
    binding_.material.blend = mode == "BLEND";
    if (mode == "MASK") binding_.material.alpha_cutoff = number_or(source_, "alphaCutoff", 0.5F);
    if (mode != "OPAQUE" && mode != "MASK" && mode != "BLEND") warn_of_value("alphaMode");
  }

  void read_emission() {
    Material& m = binding_.material;
    m.emissive = vector_or(source_, "emissiveFactor", glm::vec3(0)) *
                 number_or(source_, "extensions/KHR_materials_emissive_strength/emissiveStrength", 1);
    const Json& reference = member(source_, "emissiveTexture");
    if (reference.is_null() || m.emissive == glm::vec3(0)) return;
    const MaterialBinding base = binding_;
    m.emissive_texture = read_texture(reference, reading_.options().textures);
    if (!base.material.texture.empty()) {
      const bool is_aligned =
          base.texcoord_set == binding_.texcoord_set && base.material.uv_transform == m.uv_transform;
      if (!is_aligned)
        reading_.warn_of_unapplied("an emissiveTexture that is laid out unlike the base colour");
      const Image<Color> texture = is_aligned ? m.emissive_texture : Image<Color>();
      binding_ = base;
      m.emissive_texture = texture;
    }
    // Without its texture, the whole surface would glow.
    if (m.emissive_texture.empty()) m.emissive = glm::vec3(0);
  }

  /// KHR_texture_transform, for coordinates whose v has been turned to point up.
  glm::mat3x2 uv_transform_of(const Json& t) const {
    const double angle = number_or(t, "rotation", 0), c = std::cos(angle), s = std::sin(angle);
    const glm::dvec2 scale = vector_or(t, "scale", glm::vec2(1)),
                     offset = vector_or(t, "offset", glm::vec2(0));
    return glm::dmat3x2(c * scale.x, s * scale.x, -s * scale.y, c * scale.y, offset.x + s * scale.y,
                        1 - offset.y - c * scale.y);
  }

  /// Also lays the material out as the texture is.
  Image<Color> read_texture(const Json& reference, bool decode) {
    const int index = value_or(reference, "index", -1);
    if (index < 0) return {};
    Material& m = binding_.material;
    const Json& transform = member(reference, "extensions/KHR_texture_transform");
    binding_.texcoord_set = value_or(transform, "texCoord", value_or(reference, "texCoord", 0));
    m.uv_transform = uv_transform_of(transform);
    const Json& texture = document_.element("textures", index);
    const int sampler_index = value_or(texture, "sampler", -1);
    const Json sampler = sampler_index < 0 ? Json() : document_.element("samplers", sampler_index);
    m.wrap_u = wrap_of(value_or(sampler, "wrapS", 0));
    m.wrap_v = wrap_of(value_or(sampler, "wrapT", 0));
    m.magnify_nearest = value_or(sampler, "magFilter", 0) == TINYGLTF_TEXTURE_FILTER_NEAREST;
    // Where both are given, the plain source is only a fallback.
    const int image =
        value_or(texture, "extensions/EXT_texture_webp/source", value_or(texture, "source", -1));
    if (image >= 0) return document_.image(image, decode);
    for (const auto& extension : member(texture, "extensions").items()) {
      reading_.warn("a texture is left out: it needs " + quote(extension.key()) +
                    (extension.key() == "KHR_texture_basisu" ? " (KTX2)" : "") +
                    ", which rastrum cannot decode");
    }
    return {};
  }

  /// Metalness and roughness as plain factors are left to our own lighting without a word, as every file has
  /// them.
  void note_the_unapplied(const Json& pbr) const {
    for (const Json* owner : {&source_, &pbr, &member(source_, "extensions/KHR_materials_transmission")}) {
      for (const char* map : {"normalTexture", "occlusionTexture", "metallicRoughnessTexture",
                              "specularGlossinessTexture", "transmissionTexture"}) {
        if (owner->contains(map)) reading_.warn_of_unapplied(map);
      }
    }
    static const std::set<std::string> applied{"KHR_materials_pbrSpecularGlossiness",
                                               "KHR_materials_transmission",
                                               "KHR_materials_emissive_strength"};
    for (const auto& extension : member(source_, "extensions").items()) {
      if (!applied.contains(extension.key())) reading_.warn_of_unapplied(quote(extension.key()));
    }
  }

  Document& document_;
  Reading& reading_;
  const Json& source_;
  MaterialBinding binding_;
};

}  // namespace

MaterialBinding read_material(Document& document, int index) {
  return index < 0 ? MaterialBinding{} : MaterialReader(document, index).read();
}

}  // namespace rastrum::io::gltf
