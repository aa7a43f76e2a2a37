#include "scene/mesh_copy.hpp"

#include <cstring>

#include "device/memory.hpp"
#include "geometry/mipmaps.hpp"
#include "geometry/packed/packed_mesh.hpp"
#include "scene/validation.hpp"

namespace rastrum {
namespace {

template <class From, class To>
void copy_array(rules::Array<From> from, std::vector<To>& to) {
  static_assert(sizeof(From) == sizeof(To));
  resize_large(to, from.size);
  if (!from.empty()) std::memcpy(static_cast<void*>(to.data()), from.data, from.size * sizeof(To));
}

Properties copy_properties(const PropertyViews& views) {
  Properties properties;
  for (const auto& [name, view] : views) {
    Property& property = properties[name] = {.names = view.names};
    std::visit([&]<class T>(
                   rules::Array<T> values) { copy_array(values, property.values.emplace<std::vector<T>>()); },
               view.values);
  }
  return properties;
}

void copy_geometry(const rules::MeshArrays& arrays, Mesh& mesh) {
  if (arrays.packed == nullptr) {
    copy_array(arrays.positions, mesh.positions);
    return copy_array(arrays.triangles, mesh.triangles);
  }
  require_room_for(arrays.positions.size * sizeof(rules::Vec3) +
                   arrays.triangles.size * sizeof(rules::Corners));
  resize_large(mesh.positions, arrays.positions.size);
  resize_large(mesh.triangles, arrays.triangles.size);
  unpack_mesh(*arrays.packed, {reinterpret_cast<rules::Vec3*>(mesh.positions.data()), mesh.positions.size()},
              {reinterpret_cast<rules::Corners*>(mesh.triangles.data()), mesh.triangles.size()});
}

}  // namespace

void check_attributes(const MeshView& mesh) {
  const packed::CheckedFile& file = *mesh.arrays.packed->file;
  for_each_attribute(mesh.arrays, mesh.arrays, [&](auto values, auto /*same*/) { file.check_all(values); });
  for (const PropertyViews* properties : {&mesh.vertex_properties, &mesh.face_properties}) {
    for (const auto& [name, property] : *properties)
      std::visit([&](auto values) { file.check_all(values); }, property.values);
  }
  for (const Material& material : mesh.materials) {
    for (const Image<Color>* texture : {&material.texture, &material.emissive_texture})
      file.check_all(rules::Array<Color>{texture->data(), mipmap_texels(texture->size())});
  }
  try {
    require_valid_indices(mesh);
  } catch (const InvalidArgument& error) {
    file.fail(error.what());
  }
}

Mesh copy_mesh(const MeshView& view) {
  const auto task = [&] {
    return "to decode a mesh of " + std::to_string(view.arrays.triangles.size) + " triangles";
  };
  return as_task(task, [&] {
    if (view.arrays.packed != nullptr) check_attributes(view);
    Mesh mesh{.origin = view.origin,
              .materials = view.materials,
              .color_mix = view.arrays.colors_by_precedence ? ColorMix::precedence : ColorMix::product,
              .vertex_properties = copy_properties(view.vertex_properties),
              .face_properties = copy_properties(view.face_properties)};
    copy_geometry(view.arrays, mesh);
    for_each_attribute(view.arrays, mesh, [](auto from, auto& to) { copy_array(from, to); });
    return mesh;
  });
}

}  // namespace rastrum
