#pragma once

// A mesh as a reader fills it. Its arrays become a Mesh's vectors without being copied, or lie in scratch, so
// that a model that is larger than memory can be read to be prepared.

#include "io/scratch.hpp"
#include "scene/positions.hpp"

namespace rastrum::io {

struct PropertyDraft {
  std::variant<Column<std::int32_t>, Column<std::int64_t>, Column<float>, Column<double>> values;
  std::vector<std::string> names{};
};

using PropertyDrafts = std::map<std::string, PropertyDraft, std::less<>>;

/// Its members are those of Mesh.
struct MeshDraft {
  /// `room` may be null, which means memory.
  explicit MeshDraft(Scratch* room) : scratch(room) {}
  /// From a mesh without properties.
  explicit MeshDraft(Mesh mesh);

  /// Gives a column `count` values that are yet to be written.
  template <class T>
  void allocate(Column<T>& column, std::size_t count) const {
    column = {count, scratch};
  }

  /// Sets the origin, and the positions to point(0) to point(count - 1).
  template <class Point>
  void store_positions(std::size_t count, const Point& point) {
    origin = choose_origin(count, point);
    allocate(positions, count);
    narrow_positions(origin, point, positions);
  }

  Mesh to_mesh() &&;
  /// The mesh with one instance. Throws as Scene::add_mesh() does.
  Scene to_scene() &&;

  Scratch* scratch = nullptr;
  glm::dvec3 origin{0};
  Column<glm::vec3> positions, normals;
  Column<glm::uvec3> triangles, normal_indices, texcoord_indices;
  Column<glm::vec2> texcoords;
  Column<Color> vertex_colors, face_colors;
  std::vector<Material> materials;
  Column<std::uint32_t> face_materials;
  ColorMix color_mix = ColorMix::product;
  PropertyDrafts vertex_properties, face_properties;
};

}  // namespace rastrum::io
