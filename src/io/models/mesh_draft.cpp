#include "io/models/mesh_draft.hpp"

#include "geometry/mesh_view.hpp"

namespace rastrum::io {
namespace {

template <class Visit>
void for_each_column(MeshDraft& draft, Mesh& mesh, const Visit& visit) {
  visit(draft.positions, mesh.positions);
  visit(draft.triangles, mesh.triangles);
  for_each_attribute(draft, mesh, visit);
}

Properties to_properties(PropertyDrafts& drafts) {
  Properties properties;
  for (auto& [name, draft] : drafts) {
    Property& property = properties[name] = {.names = std::move(draft.names)};
    std::visit([&](auto& values) { property.values = std::move(values.as_vector()); }, draft.values);
  }
  return properties;
}

}  // namespace

MeshDraft::MeshDraft(Mesh mesh)
    : origin(mesh.origin), materials(std::move(mesh.materials)), color_mix(mesh.color_mix) {
  assert(mesh.vertex_properties.empty() && mesh.face_properties.empty());
  for_each_column(*this, mesh,
                  []<class T>(Column<T>& to, std::vector<T>& from) { to = Column<T>(std::move(from)); });
}

Mesh MeshDraft::to_mesh() && {
  Mesh mesh{.origin = origin,
            .materials = std::move(materials),
            .color_mix = color_mix,
            .vertex_properties = to_properties(vertex_properties),
            .face_properties = to_properties(face_properties)};
  for_each_column(*this, mesh, [](auto& from, auto& to) { to = std::move(from.as_vector()); });
  return mesh;
}

Scene MeshDraft::to_scene() && {
  if (scratch == nullptr) return Scene(std::move(*this).to_mesh());
  const auto kept = std::make_shared<const MeshDraft>(std::move(*this));
  MeshView view = make_view(*kept);
  view.owner = kept;
  Scene scene;
  scene.add_instance(SceneViews::add(scene, std::move(view)));
  return scene;
}

}  // namespace rastrum::io
