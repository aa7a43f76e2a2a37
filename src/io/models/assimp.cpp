// FBX, Collada, 3DS and the rest, from Assimp in a process of its own. The order of vertices and faces is the
// one that it gives.

#include <algorithm>
#include <glm/geometric.hpp>

#include "io/isolation.hpp"
#include "io/models/assimp_import.hpp"
#include "io/models/faces.hpp"
#include "io/models/formats.hpp"

namespace rastrum::io {
namespace assimp {
namespace {

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

/// Writes values to bytes, or reads them back: the same calls do both.
class Archive {
 public:
  Archive() = default;
  explicit Archive(std::string_view bytes) : unread_(bytes) {}

  std::string written;

  /// Returns false if the bytes have run out.
  template <class T>
  bool operator()(T& value) {
    if constexpr (Plain<T>) {
      return pass(&value, sizeof value);
    } else if constexpr (requires { value.size(); }) {
      std::size_t count = value.size();
      if (!(*this)(count) || (unread_ && count > unread_->size())) return false;
      value.resize(count);
      if constexpr (Plain<typename T::value_type>) return pass(value.data(), count * sizeof value[0]);
      return std::ranges::all_of(value, std::ref(*this));
    } else {
      return value.visit(*this);
    }
  }

 private:
  bool pass(void* data, std::size_t bytes) {
    if (!unread_) {
      written.append(static_cast<const char*>(data), bytes);
      return true;
    }
    const std::size_t copied = unread_->copy(static_cast<char*>(data), bytes);
    unread_->remove_prefix(copied);
    return copied == bytes;
  }

  std::optional<std::string_view> unread_;
};

/// Assimp's slowest readers take a few seconds, and some hundred times its size, for a megabyte.
Allowance allowance_for(const InputFile& file) {
  const std::size_t bytes = file.bytes().size();
  return {static_cast<int>(20 + bytes / 100'000), (std::size_t{4} << 30) + 500 * bytes};
}

Image<Color> decode(const EmbeddedTexture& texture, Reading& reading) {
  if (texture.size.area() == 0) return reading.texture_from({texture.name, texture.bytes});
  Image<Color> image(texture.size);
  texture.bytes.copy(reinterpret_cast<char*>(image.data()), image.pixels().size_bytes());
  return image;
}

std::vector<Material> materials_of(const Imported& source, Reading& reading) {
  const bool wanted = reading.options().textures;
  std::map<std::string, Image<Color>> embedded;
  for (const EmbeddedTexture& texture : source.textures)
    embedded[texture.name] = wanted ? decode(texture, reading) : Image<Color>();
  std::vector<Material> materials;
  for (const ImportedMaterial& given : source.materials) {
    Material& material = materials.emplace_back(plain_material());
    if (given.has_color) material.color = from_srgb(given.color);
    if (given.texture.empty()) continue;
    material.wrap_u = given.wrap_u;
    material.wrap_v = given.wrap_v;
    material.texture =
        embedded.contains(given.texture) ? embedded[given.texture] : reading.texture(given.texture, wanted);
    if (!material.texture.empty()) material.color = glm::vec4(1);
  }
  return materials;
}

Mesh mesh_of(ImportedMesh source, const Material& material, Reading& reading) {
  Mesh mesh{.normals = std::move(source.normals),
            .texcoords = std::move(source.texcoords),
            .vertex_colors = std::move(source.colors),
            .materials = {material},
            .color_mix = ColorMix::precedence};
  mesh.set_positions(source.positions);
  Faces faces;
  Polygon polygon;
  for (std::span<const std::uint32_t> rest = source.faces; !rest.empty();
       rest = rest.subspan(rest[0] + std::size_t{1})) {
    const auto is_vertex = [&](std::uint32_t index) { return index < mesh.positions.size(); };
    if (rest[0] >= rest.size() || !std::ranges::all_of(rest.subspan(1, rest[0]), is_vertex))
      reading.file().fail("Assimp made faces of it that name no vertices");
    polygon.vertices.assign(rest.begin() + 1, rest.begin() + 1 + rest[0]);
    faces.add(polygon);
    if (rest[0] == 2) reading.warn("lines are not drawn");
  }
  Faces::assemble({&faces, 1}, mesh, reading.file(), reading.options().properties);
  return mesh;
}

/// Where half a float's step is more than a thousandth of the model.
void warn_of_rounding(const Scene& scene, Reading& reading) {
  const Bounds box = scene.bounds();
  if (box.empty()) return;
  const glm::dvec3 farthest = glm::max(glm::abs(box.min), glm::abs(box.max));
  if (std::max({farthest.x, farthest.y, farthest.z}) * 0x1p-24 > 1e-3 * glm::length(box.max - box.min))
    reading.warn(
        "it lies far from the origin for its size, and Assimp rounds its coordinates to floats: "
        "move it to the origin, or use PLY or OBJ, which keep their precision");
}

}  // namespace
}  // namespace assimp

Scene read_with_assimp(Reading& reading) {
  using namespace assimp;
  Imported source;
  {
    const std::string bytes = run_isolated(reading.file(), "Assimp", allowance_for(reading.file()), [&] {
      Imported imported = import_model(reading);
      Archive archive;
      archive(imported);
      return std::move(archive.written);
    });
    if (!Archive(bytes)(source)) reading.file().fail("Assimp's result is damaged");
  }
  for (const std::string& warning : source.warnings) reading.warn(warning);
  for (const std::string& name : source.unapplied) reading.warn_of_unapplied(name);
  for (const std::string& path : source.sources) reading.find(path);  // which notes it as a source
  const std::vector<Material> materials = materials_of(source, reading);
  Scene scene;
  for (ImportedMesh& mesh : source.meshes) {
    const Material material = mesh.material < materials.size() ? materials[mesh.material] : plain_material();
    scene.add_mesh(mesh_of(std::move(mesh), material, reading));
  }
  for (const Instance& instance : source.instances) scene.add_instance(instance.mesh, instance.transform);
  warn_of_rounding(scene, reading);
  return scene;
}

}  // namespace rastrum::io
