#include "io/models/gltf_mesh.hpp"

#include <algorithm>
#include <functional>
#include <glm/mat3x3.hpp>
#include <glm/matrix.hpp>

#include "geometry/srgb.hpp"
#include "io/models/faces.hpp"
#include "io/models/gltf_material.hpp"

namespace rastrum::io::gltf {
namespace {

class MeshJoiner {
 public:
  MeshJoiner(Document& document, const Pose& pose)
      : document_(document), reading_(document.reading()), pose_(pose) {}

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
  using Accessors = std::map<std::string, int>;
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
    MaterialBinding binding = read_material(document_, primitive.material);
    const std::string texcoords = "TEXCOORD_" + std::to_string(binding.texcoord_set);
    if (primitive.material < 0 && !primitive.attributes.contains("COLOR_0"))
      binding.material = plain_material();
    if (Material& m = binding.material;
        !primitive.attributes.contains(texcoords) && !(m.texture.empty() && m.emissive_texture.empty())) {
      reading_.warn("a texture is left out: its primitive has no " + texcoords);
      if (!m.emissive_texture.empty()) m.emissive = glm::vec3(0);
      m.texture = m.emissive_texture = {};
    }
    mesh_.materials.push_back(binding.material);

    // Primitives that differ only in their indices share their vertices.
    auto vertices = primitive.attributes;
    if (!compressed) vertices.erase(indices_key);
    const auto [block, is_new] = blocks_.try_emplace({vertices, binding.texcoord_set, primitive.targets});
    if (is_new || compressed) {
      block->second = add_vertices(attribute, texcoords);
      morph(primitive, block->second);
      if (!pose_.joints.empty()) skin(attribute, block->second);
    }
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

  void morph(const tinygltf::Primitive& primitive, Block block) {
    if (!pose_.morph_weights.empty() && pose_.morph_weights.size() != primitive.targets.size())
      reading_.warn("a mesh's morph weights and targets differ in number; those left over are not applied");
    for (std::size_t t = 0; t < std::min(pose_.morph_weights.size(), primitive.targets.size()); ++t) {
      const double weight = pose_.morph_weights[t];
      if (weight == 0) continue;
      for (const auto& [name, accessor] : primitive.targets[t]) {
        const bool is_normal = name == "NORMAL" && mesh_.normals.size() == points_.size();
        if (name != "POSITION" && name != "NORMAL" && name != "TANGENT")
          reading_.warn_of_unapplied("morphs of " + quote(name));
        if (name != "POSITION" && !is_normal) continue;
        const Values offsets = document_.values(accessor);
        if (offsets.width != 3 || offsets.count() < block.count)
          document_.fail("a morph target does not match its primitive");
        for (std::size_t i = 0; i < block.count; ++i) {
          if (is_normal)
            mesh_.normals[block.first + i] += weight * glm::dvec3(offsets[i]);
          else
            points_[block.first + i] += weight * glm::dvec3(offsets[i]);
        }
      }
    }
  }

  /// Linear blend skinning. Weights that do not add up to 1, as quantised ones may not, are scaled to.
  void skin(const Attribute& attribute, Block block) {
    std::vector<std::pair<Values, Values>> sets;
    for (Values joints; (joints = attribute("JOINTS_" + std::to_string(sets.size()))).width != 0;) {
      Values weights = attribute("WEIGHTS_" + std::to_string(sets.size()));
      if (joints.width != weights.width || std::min(joints.count(), weights.count()) < block.count)
        document_.fail("a primitive's joints and weights do not match its positions");
      sets.emplace_back(std::move(joints), std::move(weights));
    }
    for (std::size_t i = 0; i < block.count; ++i) {
      glm::dmat4 sum(0.0);
      for (const auto& [joints, weights] : sets) {
        for (std::size_t k = i * joints.width; k < (i + 1) * joints.width; ++k) {
          const double joint = joints.numbers[k];
          if (weights.numbers[k] == 0) continue;
          if (!(joint >= 0 && joint < static_cast<double>(pose_.joints.size())))
            document_.fail(bad_index(joint, pose_.joints.size(), "joint", "joints in that skin"));
          sum += weights.numbers[k] * pose_.joints[static_cast<std::size_t>(joint)];
        }
      }
      if (sum[3].w == 0) {
        reading_.warn("vertices of a skin that have no weights stay where they are");
        continue;
      }
      points_[block.first + i] = sum * glm::dvec4(points_[block.first + i], 1) / sum[3].w;
      if (mesh_.normals.size() != points_.size()) continue;
      glm::vec3& normal = mesh_.normals[block.first + i];
      normal = glm::normalize(glm::dvec3(normal) * glm::inverse(glm::dmat3(sum)));
    }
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
  const Pose& pose_;
  Mesh mesh_;
  std::vector<glm::dvec3> points_;
  std::map<std::tuple<Accessors, int, std::vector<Accessors>>, Block> blocks_;
};

}  // namespace

Mesh read_mesh(Document& document, const tinygltf::Mesh& source, const Pose& pose) {
  return MeshJoiner(document, pose).join(source);
}

}  // namespace rastrum::io::gltf
