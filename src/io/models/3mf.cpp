// From a 3MF package to a scene: each object with triangles is a mesh, and the build's items and their
// components are its instances. Coordinates stay in the unit of the root part.

#include <glm/mat3x3.hpp>

#include "io/models/3mf_part.hpp"
#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/xml.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io {
namespace threemf {
namespace {

class PackageReader {
 public:
  explicit PackageReader(Reading& reading) : reading_(reading), package_(reading.file()) {}

  Scene read() {
    const std::string root = find_root();
    for (const Reference& item : part_named(root).build) place(root, item, glm::dmat4(1.0), 1);
    return std::move(scene_);
  }

 private:
  std::string find_root() {
    std::string root = "3D/3dmodel.model";
    const std::string relationships = "_rels/.rels";
    if (!package_.has(relationships)) return root;
    XmlParser xml(reading_.file(), relationships, [&](const XmlParser& element) {
      if (element.attribute("Type").value_or("").ends_with("/3dmodel")) root = element.text("Target");
    });
    package_.read(relationships, [&](std::string_view piece) { xml.feed(piece); });
    xml.feed({}, true);
    return root;
  }

  Part& part_named(const std::string& name) {
    const std::string key = ZipArchive::key_of(name);
    if (!parts_.contains(key)) parts_.emplace(key, read_part(reading_, package_, name));
    return parts_.at(key);
  }

  Image<Color> texture_named(const std::string& name) {
    if (!package_.has(name)) reading_.warn("the texture " + quote(name) + " was not found");
    if (!package_.has(name) || !reading_.options().textures) return {};
    const auto [entry, is_new] = textures_.try_emplace(ZipArchive::key_of(name));
    if (is_new) entry->second = reading_.texture_from({name, package_.read(name)});
    return entry->second;
  }

  /// The scene takes the object's mesh the first time.
  std::optional<std::size_t> mesh_of(Object& object) {
    const auto [entry, is_new] = meshes_.try_emplace(&object);
    if (!is_new || object.mesh.positions.empty()) return entry->second;
    for (const auto& [index, name] : object.textures) {
      Material& material = object.mesh.materials[index];
      material.texture = texture_named(name);
      if (material.texture.empty()) material = plain_material();
    }
    return entry->second = scene_.add_mesh(std::move(object.mesh));
  }

  void place(const std::string& from, const Reference& reference, const glm::dmat4& parent, int depth) {
    if (depth > limits::node_depth)
      throw LimitError("its components contain themselves, or are nested deeper than the limit of " +
                       std::to_string(limits::node_depth));
    if (++placed_ > limits::instances)
      throw LimitError("it has more than " + std::to_string(limits::instances) + " components");
    const std::string& name = reference.part.empty() ? from : reference.part;
    Part& part = part_named(name);
    if (!part.objects.contains(reference.object))
      reading_.file().fail(quote(name) + " has no object " + std::to_string(reference.object));
    Object& object = part.objects.at(reference.object);
    const glm::dmat4 transform = parent * reference.transform *
                                 glm::dmat4(glm::dmat3(part.millimetres / part_named(from).millimetres));
    if (const auto mesh = mesh_of(object)) scene_.add_instance(*mesh, transform);
    for (const Reference& component : object.components) place(name, component, transform, depth + 1);
  }

  Reading& reading_;
  ZipArchive package_;
  std::map<std::string, Part> parts_;
  std::map<std::string, Image<Color>> textures_;
  std::map<const Object*, std::optional<std::size_t>> meshes_;
  std::uint64_t placed_ = 0;
  Scene scene_;
};

}  // namespace
}  // namespace threemf

Scene read_3mf(Reading& reading) { return threemf::PackageReader(reading).read(); }

}  // namespace rastrum::io
