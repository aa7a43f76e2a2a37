#include "prepare/scene_writer.hpp"

#include "checks.hpp"
#include "geometry/mipmaps.hpp"
#include "prepare/geometry_writer.hpp"
#include "rastrum/limits.hpp"
#include "scene/mesh_copy.hpp"

namespace rastrum::preparing {
namespace {

using namespace io::prepared;

double weight_of(const MeshView& mesh) {
  return static_cast<double>(mesh.arrays.triangles.size + mesh.arrays.positions.size + 1);
}

}  // namespace

SceneWriter::SceneWriter(const std::filesystem::path& path, const std::filesystem::path& temp)
    : output_(path), scratch_(temp.empty() ? output_.folder() : temp) {}

StoredTexture SceneWriter::write_texture(const Image<Color>& image) {
  if (image.empty()) return {};
  const auto [entry, is_new] = textures_.try_emplace({image.data(), image.width(), image.height()});
  if (!is_new) return entry->second;
  const std::size_t texels = mipmap_texels(image.size()) - image.size().area();
  Column<rules::Rgba> smaller(texels, texels > grain::bytes ? &scratch_ : nullptr);
  build_smaller_mipmaps(image, smaller.data());
  entry->second = {image.size(), file_.append_array(view_as<Color>(image.pixels())).offset};
  file_.append(std::as_bytes(std::span(smaller)));
  return entry->second;
}

std::vector<StoredProperty> SceneWriter::write_properties(const PropertyViews& properties) {
  std::vector<StoredProperty> stored;
  for (const auto& [name, property] : properties) {
    const StoredArray values = std::visit([&](auto own) { return file_.append_array(own); }, property.values);
    stored.push_back({name, static_cast<std::uint8_t>(property.values.index()), values, property.names});
  }
  return stored;
}

StoredMesh SceneWriter::write_mesh(MeshView mesh, const Bounds& bounds, const Stage& stage) {
  // A mesh that comes from a prepared file is unpacked into scratch, and packed anew.
  Column<rules::Vec3> positions;
  Column<rules::Corners> triangles;
  if (mesh.arrays.packed != nullptr) {
    check_attributes(mesh);
    positions = {mesh.arrays.positions.size, &scratch_};
    triangles = {mesh.arrays.triangles.size, &scratch_};
    unpack_mesh(*std::exchange(mesh.arrays.packed, nullptr), positions, triangles);
    mesh.arrays.positions = view_as<rules::Vec3>(positions);
    mesh.arrays.triangles = view_as<rules::Corners>(triangles);
  }
  StoredMesh stored{.origin = mesh.origin,
                    .bounds = {std::bit_cast<rules::Vec3>(glm::vec3(bounds.min)),
                               std::bit_cast<rules::Vec3>(glm::vec3(bounds.max))},
                    .colors_by_precedence = mesh.arrays.colors_by_precedence};
  for (const Material& material : mesh.materials) {
    stage.part(0, 0, "making mipmaps").report(0);
    stored.materials.push_back(
        {material, write_texture(material.texture), write_texture(material.emissive_texture)});
  }
  for_each_attribute(mesh.arrays, stored,
                     [&](auto values, StoredArray& where) { where = file_.append_array(values); });
  stored.vertex_properties = write_properties(mesh.vertex_properties);
  stored.face_properties = write_properties(mesh.face_properties);
  // Only a mesh that was read or unpacked for this job has an owner and is not packed.
  write_geometry(mesh, mesh.owner != nullptr, file_, scratch_, stage, stored);
  return stored;
}

void SceneWriter::append(const Scene& scene, const glm::dmat4& transform, const Stage& stage) {
  if (header_.instance_count + scene.instances().size() > limits::instances)
    throw LimitError("a scene may have at most " + std::to_string(limits::instances) + " instances");
  for (const Instance& instance : scene.instances()) {
    const Instance placed{header_.mesh_count + instance.mesh, transform * instance.transform};
    require_affine("transform", placed.transform);
    const std::string record = record_of(placed);
    instance_records_.append(std::as_bytes(std::span(record)));
  }
  double total = 0, done = 0;
  for (std::size_t m = 0; m < scene.mesh_count(); ++m) total += weight_of(SceneViews::of(scene, m));
  for (std::size_t m = 0; m < scene.mesh_count(); ++m) {
    const MeshView& mesh = SceneViews::of(scene, m);
    const Stage own = stage.part(done / total, (done + weight_of(mesh)) / total);
    const std::string record = record_of(write_mesh(mesh, scene.mesh_bounds(m), own));
    mesh_records_.append(std::as_bytes(std::span(record)));
    done += weight_of(mesh);
    report_.triangles += mesh.arrays.triangles.size;
    report_.vertices += mesh.arrays.positions.size;
  }
  header_.mesh_count += scene.mesh_count();
  header_.instance_count += scene.instances().size();
  textures_.clear();
}

PrepareReport SceneWriter::finish() {
  header_.catalog_offset = file_.offset();
  header_.catalog_size = mesh_records_.size() + instance_records_.size();
  file_.append(mesh_records_);
  file_.append(instance_records_);
  report_.bytes = file_.finish(header_);
  return report_;
}

}  // namespace rastrum::preparing
