// From a glTF document to a scene: a mesh's primitives are joined in their order, and its nodes are
// instances.

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <glm/gtc/quaternion.hpp>
#include <glm/gtc/type_ptr.hpp>

#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/models/gltf_document.hpp"
#include "prepare/srgb.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io {
namespace gltf {
namespace {

using tinygltf::Value;

const Value& member(const Value& object, const char* key) {
  static const Value none;
  return object.Has(key) ? object.Get(key) : none;
}

Value extension_of(const tinygltf::ExtensionMap& extensions, const char* name) {
  return extensions.contains(name) ? extensions.at(name) : Value();
}

double number_or(const Value& value, double fallback) {
  return value.IsNumber() ? value.GetNumberAsDouble() : fallback;
}

double element_or(const Value& array, int index, double fallback) {
  return static_cast<std::size_t>(index) < array.ArrayLen() ? number_or(array.Get(index), fallback)
                                                            : fallback;
}

int index_or(const Value& value, int fallback) { return value.IsInt() ? value.GetNumberAsInt() : fallback; }

Wrap wrap_of(int mode) {
  if (mode == TINYGLTF_TEXTURE_WRAP_CLAMP_TO_EDGE) return Wrap::clamp;
  return mode == TINYGLTF_TEXTURE_WRAP_MIRRORED_REPEAT ? Wrap::mirror : Wrap::repeat;
}

/// KHR_texture_transform, for coordinates whose v has been turned to point up.
glm::mat3x2 uv_transform_of(const Value& t) {
  const double angle = number_or(member(t, "rotation"), 0), c = std::cos(angle), s = std::sin(angle);
  const double sx = element_or(member(t, "scale"), 0, 1), sy = element_or(member(t, "scale"), 1, 1);
  const double ox = element_or(member(t, "offset"), 0, 0), oy = element_or(member(t, "offset"), 1, 0);
  return glm::dmat3x2(c * sx, s * sx, -s * sy, c * sy, ox + s * sy, 1 - oy - c * sy);
}

struct MaterialBinding {
  Material material;
  int texcoord_set = 0;
};

MaterialBinding read_material(Document& document, int index, bool textures) {
  if (index < 0) return {};
  const tinygltf::Model& model = document.model();
  const tinygltf::Material& source = document.at(model.materials, index, "material");
  const auto& pbr = source.pbrMetallicRoughness;
  const Value older = extension_of(source.extensions, "KHR_materials_pbrSpecularGlossiness");
  const Value& diffuse = member(older, "diffuseTexture");
  MaterialBinding binding;
  for (int i = 0; i < 4; ++i)
    binding.material.color[i] = static_cast<float>(element_or(
        member(older, "diffuseFactor"), i, pbr.baseColorFactor.size() == 4 ? pbr.baseColorFactor[i] : 1));
  if (source.alphaMode == "MASK") binding.material.alpha_cutoff = static_cast<float>(source.alphaCutoff);
  const int texture_index = index_or(member(diffuse, "index"), pbr.baseColorTexture.index);
  if (texture_index < 0) return binding;

  const Value transform = diffuse.IsObject()
                              ? member(member(diffuse, "extensions"), "KHR_texture_transform")
                              : extension_of(pbr.baseColorTexture.extensions, "KHR_texture_transform");
  binding.texcoord_set = index_or(member(transform, "texCoord"),
                                  index_or(member(diffuse, "texCoord"), pbr.baseColorTexture.texCoord));
  binding.material.uv_transform = uv_transform_of(transform);
  const tinygltf::Texture& texture = document.at(model.textures, texture_index, "texture");
  if (texture.source >= 0)
    binding.material.texture = document.image(texture.source, textures || binding.material.alpha_cutoff > 0);
  if (texture.sampler >= 0) {
    const tinygltf::Sampler& sampler = document.at(model.samplers, texture.sampler, "sampler");
    binding.material.wrap_u = wrap_of(sampler.wrapS);
    binding.material.wrap_v = wrap_of(sampler.wrapT);
    binding.material.magnify_nearest = sampler.magFilter == TINYGLTF_TEXTURE_FILTER_NEAREST;
  }
  return binding;
}

class MeshJoiner {
 public:
  MeshJoiner(Document& document, Reading& reading) : document_(document), reading_(reading) {}

  Mesh join(const tinygltf::Mesh& source) {
    const auto is_surface = [](const tinygltf::Primitive& p) { return p.mode >= TINYGLTF_MODE_TRIANGLES; };
    const bool has_surface = std::ranges::any_of(source.primitives, is_surface);
    for (const tinygltf::Primitive& primitive : source.primitives) {
      if (!primitive.attributes.contains("POSITION")) continue;
      if (is_surface(primitive) || !has_surface) add(primitive);
      if (!is_surface(primitive) && (has_surface || primitive.mode != TINYGLTF_MODE_POINTS)) {
        reading_.warn(has_surface ? "lines and points in a mesh of triangles are not drawn"
                                  : "lines are not drawn, only their vertices");
      }
    }
    mesh_.set_positions(points_);
    if (!mesh_.normals.empty()) mesh_.normals.resize(points_.size(), glm::vec3(0));
    if (!mesh_.texcoords.empty()) mesh_.texcoords.resize(points_.size(), glm::vec2(0));
    if (!mesh_.vertex_colors.empty()) mesh_.vertex_colors.resize(points_.size(), white);
    if (mesh_.materials.size() == 1) mesh_.face_materials = std::vector<std::uint32_t>();
    return std::move(mesh_);
  }

 private:
  static constexpr Color white{255, 255, 255};
  using Attribute = std::function<Values(const std::string&)>;

  struct Block {
    std::size_t first, count;
  };

  void add(const tinygltf::Primitive& primitive) {
    const bool compressed = primitive.extensions.contains(draco_extension);
    auto decoded = compressed ? decode_draco(document_, primitive) : std::map<std::string, Values>();
    const Attribute attribute = [&](const std::string& name) {
      if (decoded.contains(name)) return std::move(decoded[name]);
      return primitive.attributes.contains(name) ? document_.values(primitive.attributes.at(name)) : Values{};
    };
    MaterialBinding binding = read_material(document_, primitive.material, reading_.options().textures);
    const std::string texcoords = "TEXCOORD_" + std::to_string(binding.texcoord_set);
    if (primitive.material < 0 && !primitive.attributes.contains("COLOR_0"))
      binding.material = plain_material();
    if (!primitive.attributes.contains(texcoords)) binding.material.texture = {};
    mesh_.materials.push_back(binding.material);

    // Primitives that differ only in their indices share their vertices.
    auto vertices = primitive.attributes;
    if (!compressed) vertices.erase(indices_key);
    const auto [block, is_new] = blocks_.try_emplace({vertices, binding.texcoord_set});
    if (is_new || compressed) block->second = add_vertices(attribute, texcoords);
    if (primitive.mode >= TINYGLTF_MODE_TRIANGLES)
      add_triangles(attribute(indices_key), compressed ? TINYGLTF_MODE_TRIANGLES : primitive.mode,
                    block->second);
    mesh_.face_materials.resize(mesh_.triangles.size(),
                                static_cast<std::uint32_t>(mesh_.materials.size() - 1));
  }

  Block add_vertices(const Attribute& attribute, const std::string& texcoords) {
    const Values positions = attribute("POSITION");
    if (positions.width != 3) document_.fail("positions must have three components");
    const Block block{points_.size(), positions.count()};
    for (std::size_t i = 0; i < block.count; ++i) points_.emplace_back(positions[i]);
    const auto add_optional = [&](const std::string& name, auto& to, auto filler, const auto& convert) {
      const Values values = attribute(name);
      if (values.width == 0) return;
      if (values.count() < block.count) document_.fail(name + " has fewer elements than POSITION");
      to.resize(block.first, filler);
      for (std::size_t i = 0; i < block.count; ++i) to.push_back(convert(glm::vec4(values[i])));
    };
    add_optional("NORMAL", mesh_.normals, glm::vec3(0), [](const glm::vec4& v) { return glm::vec3(v); });
    add_optional(texcoords, mesh_.texcoords, glm::vec2(0),
                 [](const glm::vec4& v) { return glm::vec2(v.x, 1 - v.y); });
    add_optional("COLOR_0", mesh_.vertex_colors, white, [](const glm::vec4& v) {
      return to_srgb({{v.r, v.g, v.b}, v.a});
    });
    return block;
  }

  void add_triangles(const Values& indices, int mode, Block block) {
    const std::size_t count = indices.width == 0 ? block.count : indices.numbers.size();
    const auto vertex = [&](std::size_t i) {
      const double index = indices.width == 0 ? static_cast<double>(i) : indices.numbers[i];
      if (!(index >= 0 && index < static_cast<double>(block.count)))
        document_.fail(bad_index(index, block.count));
      return block.first + static_cast<std::size_t>(index);
    };
    const bool list = mode == TINYGLTF_MODE_TRIANGLES;
    if (list && count % 3 != 0)
      reading_.warn("a primitive's count of indices is no multiple of three; those left over are not drawn");
    for (std::size_t i = 0; i + 2 < count; i += list ? 3 : 1) {
      if (mode == TINYGLTF_MODE_TRIANGLE_FAN) {
        mesh_.triangles.emplace_back(vertex(i + 1), vertex(i + 2), vertex(0));
      } else {
        const std::size_t odd = list ? 0 : i % 2;
        mesh_.triangles.emplace_back(vertex(i), vertex(i + 1 + odd), vertex(i + 2 - odd));
      }
    }
  }

  Document& document_;
  Reading& reading_;
  Mesh mesh_;
  std::vector<glm::dvec3> points_;
  std::map<std::pair<std::map<std::string, int>, int>, Block> blocks_;
};

glm::dmat4 transform_of(const tinygltf::Node& node) {
  if (node.matrix.size() == 16) return glm::make_mat4(node.matrix.data());
  glm::dmat4 matrix(1.0);
  if (const auto& q = node.rotation; q.size() == 4)
    matrix = glm::mat4_cast(glm::normalize(glm::dquat(q[3], q[0], q[1], q[2])));
  for (int axis = 0; axis < 3 && node.scale.size() == 3; ++axis) matrix[axis] *= node.scale[axis];
  if (node.translation.size() == 3) matrix[3] = {glm::make_vec3(node.translation.data()), 1};
  return matrix;
}

class SceneBuilder {
 public:
  SceneBuilder(Document& document, Reading& reading)
      : document_(document), model_(document.model()), reading_(reading), visited_(model_.nodes.size()) {}

  Scene build() {
    for (const tinygltf::Mesh& mesh : model_.meshes)
      scene_.add_mesh(MeshJoiner(document_, reading_).join(mesh));
    for (const int root : roots()) place(root, glm::dmat4(1.0), 1);
    for (std::size_t mesh = 0; model_.nodes.empty() && mesh < scene_.mesh_count(); ++mesh)
      scene_.add_instance(mesh);
    return std::move(scene_);
  }

 private:
  std::vector<int> roots() const {
    if (!model_.scenes.empty())
      return document_.at(model_.scenes, std::max(model_.defaultScene, 0), "scene").nodes;
    std::vector<bool> is_child(model_.nodes.size());
    for (const tinygltf::Node& node : model_.nodes) {
      for (const int child : node.children)
        is_child[&document_.at(model_.nodes, child, "node") - model_.nodes.data()] = true;
    }
    std::vector<int> parentless;
    for (std::size_t node = 0; node < is_child.size(); ++node) {
      if (!is_child[node]) parentless.push_back(static_cast<int>(node));
    }
    return parentless;
  }

  void place(int index, const glm::dmat4& parent, int depth) {
    const tinygltf::Node& node = document_.at(model_.nodes, index, "node");
    if (visited_[index])
      document_.fail("node " + std::to_string(index) + " has two parents, or is its own ancestor");
    if (depth > limits::node_depth)
      document_.fail("its nodes are nested deeper than the limit of " + std::to_string(limits::node_depth));
    visited_[index] = true;
    const glm::dmat4 transform = parent * transform_of(node);
    if (node.mesh >= 0) scene_.add_instance(node.mesh, transform);
    for (const int child : node.children) place(child, transform, depth + 1);
  }

  Document& document_;
  const tinygltf::Model& model_;
  Reading& reading_;
  std::vector<bool> visited_;
  Scene scene_;
};

}  // namespace
}  // namespace gltf

Scene read_gltf(Reading& reading) {
  std::optional<gltf::Document> document = gltf::Document::read(reading);
  return document ? gltf::SceneBuilder(*document, reading).build() : read_with_assimp(reading);
}

}  // namespace rastrum::io
