#include "geometry/labels.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "geometry/packed/packed_mesh.hpp"

namespace rastrum {
namespace {

using rules::Labelled;

/// In other letter case too, if there is none of the very name.
PropertyViews::const_iterator find_property(const PropertyViews& properties, std::string_view name) {
  if (const auto exact = properties.find(name); exact != properties.end()) return exact;
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c; };
  return std::ranges::find_if(
      properties, [&](const auto& entry) { return std::ranges::equal(entry.first, name, {}, lower, lower); });
}

std::string list_properties(const Scene& scene) {
  std::set<std::string> names;
  for (std::size_t m = 0; m < scene.mesh_count(); ++m) {
    const MeshView& mesh = SceneViews::of(scene, m);
    for (const PropertyViews* properties : {&mesh.face_properties, &mesh.vertex_properties}) {
      for (const auto& [name, property] : *properties) names.insert(name);
    }
    if (!mesh.materials.empty()) names.insert("material");
  }
  names.insert("polygon");
  std::string list;
  for (const std::string& name : names) list += (list.empty() ? "" : ", ") + name;
  return list;
}

}  // namespace

Labels::Labels(const Scene& scene, std::string_view name, std::span<const std::int32_t> values)
    : name_(name), given_(values.begin(), values.end()), meshes_(scene.mesh_count()) {
  if (!values.empty()) {
    if (!name.empty()) throw InvalidArgument("labels come from a property or from values, not from both");
    share_out(scene);
    return;
  }
  const auto tried =
      name.empty() ? std::vector<std::string_view>{"label", "object_id", "polygon"} : std::vector{name};
  for (std::size_t m = 0; m < meshes_.size(); ++m) {
    for (const std::string_view each : tried) {
      if (meshes_[m].labelled == Labelled::nothing) meshes_[m] = find(SceneViews::of(scene, m), each);
    }
  }
  if (!meshes_.empty() &&
      std::ranges::count(meshes_, Labelled::nothing, &OfMesh::labelled) == std::ssize(meshes_))
    throw InvalidArgument("no mesh has the property '" + name_ + "' to take labels from: there are " +
                          list_properties(scene));
}

void Labels::share_out(const Scene& scene) {
  std::size_t triangles = 0, vertices = 0;
  for (std::size_t m = 0; m < meshes_.size(); ++m) {
    triangles += SceneViews::of(scene, m).arrays.triangles.size;
    vertices += SceneViews::of(scene, m).arrays.positions.size;
  }
  if (given_.size() != triangles && given_.size() != vertices)
    throw InvalidArgument("there must be a label for each of the " + std::to_string(triangles) +
                          " triangles or of the " + std::to_string(vertices) + " vertices, not " +
                          std::to_string(given_.size()));
  const bool by_face = given_.size() == triangles;
  const std::int32_t* next = given_.data();
  for (std::size_t m = 0; m < meshes_.size(); ++m) {
    const std::size_t count = by_face ? SceneViews::of(scene, m).arrays.triangles.size
                                      : SceneViews::of(scene, m).arrays.positions.size;
    meshes_[m] = {by_face ? Labelled::faces : Labelled::vertices, {next, count}};
    next += count;
  }
}

Labels::OfMesh Labels::find(const MeshView& mesh, std::string_view name) {
  for (const auto& [labelled, properties] :
       {std::pair{Labelled::faces, &mesh.face_properties}, {Labelled::vertices, &mesh.vertex_properties}}) {
    if (const auto found = find_property(*properties, name); found != properties->end())
      return {labelled, whole_numbers(mesh, found->first, found->second)};
  }
  if (name == "polygon") return {Labelled::elements};
  if (name != "material" || mesh.materials.empty()) return {};
  const rules::Array<std::uint32_t> own = mesh.arrays.face_materials;
  if (!own.empty()) return {Labelled::faces, {reinterpret_cast<const std::int32_t*>(own.data), own.size}};
  return {Labelled::faces, view_as<std::int32_t>(converted_.emplace_back(mesh.arrays.triangles.size))};
}

rules::Array<std::int32_t> Labels::whole_numbers(const MeshView& mesh, const std::string& name,
                                                 const PropertyView& property) {
  if (const auto* own = std::get_if<rules::Array<std::int32_t>>(&property.values)) return *own;
  std::vector<std::int32_t>& labels = converted_.emplace_back();
  const auto convert = [&](const auto& values) {
    if (mesh.arrays.packed != nullptr) mesh.arrays.packed->file->check_all(values);
    labels.reserve(values.size);
    for (const auto each : std::span(values.data, values.size)) {
      const double value = std::isnan(static_cast<double>(each)) ? -1 : static_cast<double>(each);
      if (!(value >= INT32_MIN && value <= INT32_MAX && value == std::floor(value)))
        throw InvalidArgument("the property '" + name + "' holds " + std::to_string(each) +
                              ", and a label must be a whole number that fits 32 bits");
      labels.push_back(static_cast<std::int32_t>(value));
    }
  };
  std::visit(convert, property.values);
  return {labels.data(), labels.size()};
}

bool Labels::are_from(std::string_view name, std::span<const std::int32_t> values) const {
  return name == name_ && std::equal(values.begin(), values.end(), given_.begin(), given_.end());
}

void Labels::apply(std::size_t mesh, rules::MeshArrays& arrays) const {
  arrays.labelled = meshes_[mesh].labelled;
  arrays.labels = meshes_[mesh].values;
}

}  // namespace rastrum
