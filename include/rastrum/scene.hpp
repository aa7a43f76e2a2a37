#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <glm/mat3x2.hpp>
#include <glm/mat4x4.hpp>
#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "rastrum/bounds.hpp"
#include "rastrum/export.hpp"
#include "rastrum/image.hpp"

namespace rastrum {

/// What a texture shows outside [0, 1].
enum class Wrap { repeat, clamp, mirror };

/// A surface. Its base colour is `color` times the texture, mixed with the vertex and face colours.
struct Material {
  glm::vec4 color{1.0F};  ///< linear RGB and alpha
  Image<Color> texture;   ///< empty for none; coordinates (0, 0) are its bottom-left corner
  Wrap wrap_u = Wrap::repeat;
  Wrap wrap_v = Wrap::repeat;
  bool magnify_nearest = false;    ///< texels larger than a pixel show as squares
  glm::mat3x2 uv_transform{1.0F};  ///< applied to (u, v, 1)
  float alpha_cutoff = 0;          ///< where alpha is below this there is a hole
  bool blend = false;              ///< alpha is how much the surface hides; else it is opaque
  /// From 0 to 1: the share of light that passes through, tinted by the base colour, as through thin glass.
  float transmission = 0;
  bool single_sided = false;        ///< Cull::automatic leaves out its back faces
  bool unlit = false;               ///< it shows its base colour under any light
  glm::vec3 emissive{0.0F};         ///< linear RGB that is added, times its texture
  Image<Color> emissive_texture{};  ///< laid on as `texture` is
};

/// What a mesh shows where it has several kinds of colour.
enum class ColorMix {
  product,
  precedence,  ///< the texture, else the vertices' colour, else the face's, else the material's
};

/// A number for each vertex, or for each triangle, such as a semantic label.
struct Property {
  std::variant<std::vector<std::int32_t>, std::vector<std::int64_t>, std::vector<float>, std::vector<double>>
      values;
  std::vector<std::string> names{};  ///< if the values number names, such as those of groups
};

using Properties = std::map<std::string, Property, std::less<>>;

/// Triangles or, without any, a point cloud. Every array but `positions` may be empty.
struct RASTRUM_API Mesh {
  /// Vertex i is at origin + positions[i], so that large coordinates keep their precision.
  glm::dvec3 origin{0};
  std::vector<glm::vec3> positions;
  std::vector<glm::uvec3> triangles;  ///< counter-clockwise from the front

  /// One a vertex, unless the indices give each triangle its own three. Where there is no normal, or it
  /// is zero, one is worked out from the triangles.
  std::vector<glm::vec3> normals;
  std::vector<glm::uvec3> normal_indices;
  std::vector<glm::vec2> texcoords;
  std::vector<glm::uvec3> texcoord_indices;

  std::vector<Color> vertex_colors;
  std::vector<Color> face_colors;  ///< one a triangle
  std::vector<Material> materials;
  std::vector<std::uint32_t> face_materials;  ///< one a triangle; if empty, all have the first material
  ColorMix color_mix = ColorMix::product;

  Properties vertex_properties{};
  /// Beside a file's own: "polygon", the index of each triangle's face in the file, where that is not its
  /// own; and an OBJ file's "group", "object" and "material", numbered in the order of their first use.
  Properties face_properties{};

  /// Sets `origin` and `positions` from full-precision coordinates.
  void set_positions(std::span<const glm::dvec3> points);
};

/// A mesh, placed in the world.
struct Instance {
  std::size_t mesh = 0;
  glm::dmat4 transform{1.0};  ///< mesh to world
};

/// Meshes and their instances. Meshes never change once added, and copies of a scene share them.
class RASTRUM_API Scene {
 public:
  Scene() = default;

  /// One mesh with one instance, where it stands. Throws as add_mesh does.
  explicit Scene(Mesh mesh);

  /// Takes a mesh, which is drawn once for each instance of it, and returns its index. Throws
  /// InvalidArgument for an index out of range or an array of the wrong length, and LimitError.
  std::size_t add_mesh(Mesh mesh);

  /// Places a mesh, and returns the value that the instances layer will hold for it. Throws
  /// InvalidArgument for an unknown mesh or a transform that is not finite and affine, and LimitError.
  std::size_t add_instance(std::size_t mesh, const glm::dmat4& transform = glm::dmat4(1.0));

  /// Adds the meshes, instances, warnings and sources of `other` after these, moved by `transform`.
  void append(const Scene& other, const glm::dmat4& transform = glm::dmat4(1.0));

  std::size_t mesh_count() const noexcept { return meshes_.size(); }

  /// Throws InvalidArgument for an unknown index. The reference lasts while any copy of the scene does. A
  /// mesh of a prepared file is decoded into memory by the first call, which throws FileError if the file is
  /// damaged; its textures stay in the file, and cannot be written to.
  const Mesh& mesh(std::size_t index) const;

  /// Whether a mesh lies in a prepared file. Throws InvalidArgument for an unknown index.
  bool is_prepared(std::size_t index) const;

  /// The box around a mesh's finite positions, relative to its origin. Throws as is_prepared() does.
  const Bounds& mesh_bounds(std::size_t index) const;

  const std::vector<Instance>& instances() const noexcept { return instances_; }

  /// Totals over the instances.
  std::uint64_t triangle_count() const noexcept;
  std::uint64_t vertex_count() const noexcept;

  /// The tightest world-space box around the finite vertices. It reads every vertex of a rotated instance.
  Bounds bounds() const;

  /// What was odd but not fatal, such as a missing texture or non-finite vertices: a sentence each.
  const std::vector<std::string>& warnings() const noexcept { return warnings_; }
  void add_warning(std::string warning);

  /// The files from which it was read: the model, and its materials, buffers and textures.
  const std::vector<std::filesystem::path>& sources() const noexcept { return sources_; }
  void add_source(std::filesystem::path path);

 private:
  friend struct SceneViews;
  struct Entry;
  const Entry& entry(std::size_t index) const;

  std::vector<std::shared_ptr<const Entry>> meshes_;
  std::vector<Instance> instances_;
  std::vector<std::string> warnings_;
  std::vector<std::filesystem::path> sources_;
};

}  // namespace rastrum
