#pragma once

// A scene's mesh wherever it is kept: in a Mesh, in a prepared file, or in scratch files while it is being
// prepared. Scene::mesh() would have to copy the last two into memory, so the library itself reads this.

#include "geometry/mesh.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

struct PropertyView {
  std::variant<rules::Array<std::int32_t>, rules::Array<std::int64_t>, rules::Array<float>,
               rules::Array<double>>
      values;
  std::vector<std::string> names{};
};

using PropertyViews = std::map<std::string, PropertyView, std::less<>>;

struct MeshView {
  glm::dvec3 origin{0};
  /// Without materials, labels and smooth normals, which SceneData adds. A prepared file has its crease
  /// normals here already.
  rules::MeshArrays arrays{};
  /// In a prepared file, each texture's mipmaps follow its pixels.
  std::vector<Material> materials{};
  PropertyViews vertex_properties{}, face_properties{};
  std::shared_ptr<const void> owner{};  ///< of the arrays, unless they are a Mesh's
};

/// Views some contiguous values as the type of the same layout that the rules use.
template <class To, class Values>
rules::Array<To> view_as(const Values& values) {
  static_assert(sizeof(To) == sizeof(*values.data()));
  return {reinterpret_cast<const To*>(values.data()), values.size()};
}

/// Calls `visit` with each attribute's array in `arrays`, and with its namesake in `mesh`, which is a Mesh or
/// anything with the same members. Positions and triangles are not among them.
template <class Arrays, class Other, class Visit>
void for_each_attribute(Arrays& arrays, Other& mesh, const Visit& visit) {
  visit(arrays.normals, mesh.normals);
  visit(arrays.normal_indices, mesh.normal_indices);
  visit(arrays.texcoords, mesh.texcoords);
  visit(arrays.texcoord_indices, mesh.texcoord_indices);
  visit(arrays.vertex_colors, mesh.vertex_colors);
  visit(arrays.face_colors, mesh.face_colors);
  visit(arrays.face_materials, mesh.face_materials);
}

/// Views a Mesh, or anything with the same members. That must outlive the view.
template <class AnyMesh>
MeshView make_view(const AnyMesh& mesh) {
  MeshView view{.origin = mesh.origin, .materials = mesh.materials};
  const auto point = []<class T>(rules::Array<T>& array, const auto& values) { array = view_as<T>(values); };
  point(view.arrays.positions, mesh.positions);
  point(view.arrays.triangles, mesh.triangles);
  for_each_attribute(view.arrays, mesh, point);
  view.arrays.colors_by_precedence = mesh.color_mix == ColorMix::precedence;
  const auto point_all = [](PropertyViews& views, const auto& properties) {
    const auto array_of = [](const auto& values) -> decltype(PropertyView::values) {
      return view_as<std::remove_cvref_t<decltype(*values.data())>>(values);
    };
    for (const auto& [name, property] : properties)
      views[name] = {std::visit(array_of, property.values), property.names};
  };
  point_all(view.vertex_properties, mesh.vertex_properties);
  point_all(view.face_properties, mesh.face_properties);
  return view;
}

/// The library's own access to a Scene.
struct SceneViews {
  /// Throws as Scene::mesh() does.
  static const MeshView& of(const Scene& scene, std::size_t mesh);

  /// As Scene::add_mesh(), for a view that has an owner.
  static std::size_t add(Scene& scene, MeshView mesh);

  /// The same for a mesh of a prepared file, which is not read now. `bounds` are those of
  /// Scene::mesh_bounds().
  static std::size_t add_packed(Scene& scene, MeshView mesh, const Bounds& bounds);
};

}  // namespace rastrum
