#pragma once

// Polygons as readers find them, and how they become a mesh's triangles.

#include <span>
#include <vector>

#include "io/input_file.hpp"
#include "io/models/mesh_draft.hpp"

namespace rastrum::io {

inline constexpr std::uint32_t no_index = UINT32_MAX;

/// The corners of a polygon. The normals and texture coordinates are empty, or one a corner.
struct Polygon {
  std::vector<std::uint32_t> vertices, normals, texcoords;

  void clear() {
    vertices.clear();
    normals.clear();
    texcoords.clear();
  }
};

/// A run of a file's faces, which one thread gathers. Polygons are fans until the positions are known.
class Faces {
 public:
  /// Adds n - 2 triangles, or counts a polygon of fewer than three corners as skipped.
  void add(const Polygon& polygon);

  /// Both apply to the triangles of the last polygon.
  void paint(Color color);
  void assign_material(std::uint32_t material);

  void reserve(std::size_t triangles) { triangles_.as_vector().reserve(triangles); }
  std::size_t size() const { return triangles_.size(); }
  std::span<glm::uvec3> triangles() { return triangles_; }
  bool has_normals() const { return !normals_.empty(); }
  bool has_texcoords() const { return !texcoords_.empty(); }

  /// Moves a run that is complete out of memory, unless `scratch` is null.
  void spill(Scratch* scratch);

  /// Renumbers the materials assigned so far.
  void map_materials(std::span<const std::uint32_t> to, std::uint32_t unassigned, Scratch* scratch);

  /// If a run fills this, its polygons' texture indices point here and not into the mesh.
  Column<glm::vec2> own_texcoords;

  /// Joins runs into the triangles of `mesh`, whose vertex arrays are complete, and cuts concave polygons
  /// anew. Corners without a normal or texture coordinate get a zero one. Returns the skipped faces' count.
  /// `with_polygons` adds the property "polygon", unless each triangle is one.
  static std::size_t assemble(std::span<Faces> runs, MeshDraft& mesh, const InputFile& file,
                              bool with_polygons = false);
  static std::size_t assemble(std::span<Faces> runs, Mesh& mesh, const InputFile& file, bool with_polygons);

 private:
  struct Fan {
    std::uint32_t first, count;
  };

  /// Writes the number of each triangle's polygon, counting on from `next`.
  void number_polygons(std::int64_t& next, std::int32_t* numbers) const;
  void move_into(MeshDraft& mesh, std::size_t first, std::uint32_t first_texcoord, const InputFile& file);

  Column<glm::uvec3> triangles_, normals_, texcoords_;
  Column<Color> colors_;
  Column<std::uint32_t> materials_;
  Column<Fan> fans_;
  std::size_t last_ = 0;
  Column<std::uint32_t> skipped_;  ///< for each skipped polygon, the number of triangles before it
};

/// From channels that reach 1, or 255 if `bytes`.
Color to_color(const glm::dvec4& channels, bool bytes);

/// Tells the two scales apart by the largest value.
Column<Color> to_colors(std::span<const glm::vec3> channels, Scratch* scratch);
std::vector<Color> to_colors(std::span<const glm::vec3> channels);

/// Linear RGB from sRGB channels that reach 1.
glm::vec4 from_srgb(const glm::vec3& coded);

/// What a mesh without colours is drawn in.
Material plain_material();

/// The cause to give for an index that names nothing.
std::string bad_index(double index, std::size_t count, const char* what = "vertex",
                      const char* plural = "vertices");

}  // namespace rastrum::io
