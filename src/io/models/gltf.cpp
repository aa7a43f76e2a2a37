// From a glTF document to a scene. Its meshes keep their numbers, and its nodes are instances. A mesh that
// nodes pose in several ways is added again, after the others, for each further way.

#include <algorithm>
#include <glm/gtc/quaternion.hpp>
#include <glm/gtc/type_ptr.hpp>

#include "io/models/formats.hpp"
#include "io/models/gltf_mesh.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io {
namespace gltf {
namespace {

/// `rotation` is a quaternion with its real part last.
glm::dmat4 transform_of(const glm::dvec3& translation, const glm::dvec4& rotation, const glm::dvec3& scale) {
  glm::dmat4 matrix =
      glm::mat4_cast(glm::normalize(glm::dquat(rotation.w, rotation.x, rotation.y, rotation.z)));
  for (int axis = 0; axis < 3; ++axis) matrix[axis] *= scale[axis];
  matrix[3] = {translation, 1};
  return matrix;
}

glm::dmat4 transform_of(const tinygltf::Node& node) {
  if (node.matrix.size() == 16) return glm::make_mat4(node.matrix.data());
  return transform_of(
      node.translation.size() == 3 ? glm::make_vec3(node.translation.data()) : glm::dvec3(0),
      node.rotation.size() == 4 ? glm::make_vec4(node.rotation.data()) : glm::dvec4(0, 0, 0, 1),
      node.scale.size() == 3 ? glm::make_vec3(node.scale.data()) : glm::dvec3(1));
}

/// A mesh in one pose.
struct Variant {
  int mesh = 0;
  std::vector<double> morph_weights;
  int skin = -1;
  /// A skinned mesh is placed by its joints alone, but its node still says which way its triangles face. It
  /// is then stored mirrored, and its instance mirrors it back.
  bool is_mirrored = false;

  bool operator==(const Variant&) const = default;
  glm::dmat4 mirror() const {
    return transform_of(glm::dvec3(0), {0, 0, 0, 1}, {is_mirrored ? -1 : 1, 1, 1});
  }
};

class SceneBuilder {
 public:
  explicit SceneBuilder(Document& document)
      : document_(document),
        model_(document.model()),
        world_(model_.nodes.size()),
        is_posed_(model_.meshes.size()) {
    for (const tinygltf::Mesh& mesh : model_.meshes)
      variants_.push_back({static_cast<int>(variants_.size()), mesh.weights});
  }

  Scene build() {
    for (const int root : roots()) place(root, glm::dmat4(1.0), 1, true);
    // Joints may be outside the scene.
    for (const int root : document_.json()["skins"].empty() ? std::vector<int>() : parentless())
      place(root, glm::dmat4(1.0), 1, false);
    Scene scene;
    for (const Variant& variant : variants_)
      scene.add_mesh(
          read_mesh(document_, model_.meshes[variant.mesh], {variant.morph_weights, joints_of(variant)}));
    for (const Instance& instance : instances_) scene.add_instance(instance.mesh, instance.transform);
    for (std::size_t mesh = 0; model_.nodes.empty() && mesh < scene.mesh_count(); ++mesh)
      scene.add_instance(mesh);
    return scene;
  }

 private:
  std::vector<int> roots() const {
    if (model_.scenes.empty()) return parentless();
    return document_.at(model_.scenes, std::max(model_.defaultScene, 0), "scene").nodes;
  }

  std::vector<int> parentless() const {
    std::vector<bool> is_child(model_.nodes.size());
    for (const tinygltf::Node& node : model_.nodes) {
      for (const int child : node.children)
        is_child[&document_.at(model_.nodes, child, "node") - model_.nodes.data()] = true;
    }
    std::vector<int> all;
    for (std::size_t node = 0; node < is_child.size(); ++node) {
      if (!is_child[node]) all.push_back(static_cast<int>(node));
    }
    return all;
  }

  void place(int index, const glm::dmat4& parent, int depth, bool is_shown) {
    const tinygltf::Node& node = document_.at(model_.nodes, index, "node");
    if (world_[index] && !is_shown) return;
    if (world_[index])
      document_.fail("node " + std::to_string(index) + " has two parents, or is its own ancestor");
    if (depth > limits::node_depth)
      document_.fail("its nodes are nested deeper than the limit of " + std::to_string(limits::node_depth));
    const glm::dmat4 world = world_[index].emplace(parent * transform_of(node));
    const Json& extensions = member(document_.element("nodes", index), "extensions");
    is_shown = is_shown && member(extensions, "KHR_node_visibility/visible") != false;
    if (is_shown && node.mesh >= 0)
      add_instances(node, world, member(extensions, "EXT_mesh_gpu_instancing/attributes"));
    for (const int child : node.children) place(child, world, depth + 1, is_shown);
  }

  std::size_t number_of(const Variant& variant) {
    if (!is_posed_[variant.mesh]) variants_[variant.mesh] = variant;
    is_posed_[variant.mesh] = true;
    if (variants_[variant.mesh] == variant) return variant.mesh;
    const auto further = variants_.begin() + std::ssize(model_.meshes);
    const auto number =
        static_cast<std::size_t>(std::find(further, variants_.end(), variant) - variants_.begin());
    if (number == variants_.size()) variants_.push_back(variant);
    return number;
  }

  void add_instances(const tinygltf::Node& node, const glm::dmat4& world, const Json& instancing) {
    if (static_cast<std::size_t>(node.mesh) >= model_.meshes.size())
      document_.fail("there is no mesh " + std::to_string(node.mesh));
    const tinygltf::Mesh& mesh = model_.meshes[node.mesh];
    const bool is_skinned =
        node.skin >= 0 && std::ranges::any_of(mesh.primitives, [](const tinygltf::Primitive& p) {
          return p.attributes.contains("JOINTS_0");
        });
    const Variant variant{node.mesh, node.weights.empty() ? mesh.weights : node.weights,
                          is_skinned ? node.skin : -1, is_skinned && glm::determinant(world) < 0};
    const std::size_t number = number_of(variant);
    for (const glm::dmat4& own : copies_of(instancing)) {
      if (instances_.size() == limits::instances)
        throw LimitError("a scene may have at most " + std::to_string(limits::instances) + " instances");
      instances_.push_back({number, is_skinned ? own * variant.mirror() : world * own});
    }
  }

  /// The transforms of EXT_mesh_gpu_instancing, or one that does nothing.
  std::vector<glm::dmat4> copies_of(const Json& attributes) const {
    std::map<std::string, Values> values;
    for (const auto& attribute : attributes.items())
      values[attribute.key()] = document_.values(attribute.value().get<int>());
    const std::size_t count = values.empty() ? 1 : values.begin()->second.count();
    for (const auto& [name, list] : values) {
      if (list.count() != count) document_.fail("the attributes of a node's instances differ in number");
      if (name.starts_with("_COLOR")) document_.reading().warn_of_unapplied("the colours of instances");
    }
    std::vector<glm::dmat4> copies;
    for (std::size_t i = 0; i < std::min<std::size_t>(count, limits::instances + 1); ++i) {
      const auto value_or = [&](const char* name, const glm::dvec4& fallback) {
        return values.contains(name) ? values.at(name)[i] : fallback;
      };
      copies.push_back(transform_of(value_or("TRANSLATION", glm::dvec4(0)),
                                    value_or("ROTATION", {0, 0, 0, 1}), value_or("SCALE", glm::dvec4(1))));
    }
    return copies;
  }

  std::vector<glm::dmat4> joints_of(const Variant& variant) const {
    if (variant.skin < 0) return {};
    const Json& skin = document_.element("skins", variant.skin);
    const auto nodes = skin.at("joints").get<std::vector<int>>();
    const Values unbind = skin.contains("inverseBindMatrices")
                              ? document_.values(skin["inverseBindMatrices"].get<int>())
                              : Values{};
    if (unbind.width != 0 && (unbind.width != 16 || unbind.count() < nodes.size()))
      document_.fail("a skin lacks an inverse bind matrix for each joint");
    std::vector<glm::dmat4> joints;
    for (const int node : nodes) {
      const std::optional<glm::dmat4>& world = document_.at(world_, node, "node");
      if (!world) document_.fail("node " + std::to_string(node) + " is its own ancestor");
      joints.push_back(
          variant.mirror() * *world *
          (unbind.width == 0 ? glm::dmat4(1.0) : glm::make_mat4(&unbind.numbers[16 * joints.size()])));
    }
    return joints;
  }

  Document& document_;
  const tinygltf::Model& model_;
  std::vector<std::optional<glm::dmat4>> world_;  ///< of each node that has been reached
  std::vector<Variant> variants_;                 ///< the scene's meshes
  std::vector<bool> is_posed_;                    ///< whether a node has chosen a mesh's first variant
  std::vector<Instance> instances_;
};

}  // namespace
}  // namespace gltf

Scene read_gltf(Reading& reading) try {
  std::optional<gltf::Document> document = gltf::Document::read(reading);
  return document ? gltf::SceneBuilder(*document).build() : read_with_assimp(reading);
} catch (const Json::exception& error) {
  reading.file().fail("it is not valid glTF: " + cause_of(error));
}

}  // namespace rastrum::io
