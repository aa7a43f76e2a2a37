#pragma once

// A mesh as shading reads it, in the file's own order.

#include "geometry/color-inl.hpp"

namespace rastrum::packed {
class CheckedFile;
struct MeshOnDevice;
struct PackedMesh;
}  // namespace rastrum::packed

namespace rastrum::rules {

enum class Wrapping : int32_t { repeat, clamp, mirror };

struct Texture {
  Array<Rgba> texels;  ///< every level from the largest, each half of the one before, rounded down
  int32_t width, height, levels;
  int32_t level_starts[16];
  Wrapping wrap_u, wrap_v;
  bool magnify_nearest;
  const packed::CheckedFile* file;  ///< null unless the texels lie in a prepared file, unchecked
};

struct MaterialData {
  LinearColor color;
  Texture texture;
  Vec3 to_u, to_v;  ///< applied to the mesh's (u, v, 1)
  float alpha_cutoff;
  bool blend, unlit;
  float transmission;
  Vec3 emissive;
  Texture emissive_texture;
};

/// An alpha that hides all, as 1 does after the roundings of filtering.
inline constexpr float solid_alpha = 0.999F;

/// In `smooth_normals`: the rest of the word is an index into `crease_normals`.
inline constexpr uint32_t creased_bit = 1U << 31;
/// In `crease_normals`: the vertex's last normal.
inline constexpr uint32_t last_normal_bit = 1U << 31;
/// In `crease_normals`: the most that one vertex has.
inline constexpr uint32_t most_crease_normals = 32;
/// In `smooth_normals`: no triangle with an area touches the vertex.
inline constexpr uint32_t no_normal = 1U << 30;

/// What has a label. `elements` are labelled by their own indices.
enum class Labelled : int32_t { nothing, elements, faces, vertices };

/// A mesh's vertices and triangles by their numbers. Kernels read them through triangles-inl.hpp.
struct MeshGeometry {
  Array<Vec3> positions;
  Array<Corners> triangles;
};

/// The geometry with everything that describes its surface. An array that the mesh lacks is empty.
struct MeshArrays : MeshGeometry {
  Array<Vec3> normals;
  Array<Corners> normal_indices;
  /// Worked out from the triangles: one word a vertex, and a list for each vertex on a sharp edge.
  Array<uint32_t> smooth_normals;
  Array<uint32_t> crease_normals;
  Array<Vec2> texcoords;
  Array<Corners> texcoord_indices;
  Array<Rgba> vertex_colors;
  Array<Rgba> face_colors;
  Array<uint32_t> face_materials;
  Array<MaterialData> materials;
  Array<int32_t> labels;
  /// For a mesh that is read from a prepared file. Its positions and triangles then have only their sizes,
  /// and its smooth normals are in its meshlets.
  const packed::PackedMesh* packed = nullptr;
  const packed::MeshOnDevice* packed_on_device = nullptr;  ///< takes the place of that on CUDA
  Labelled labelled = Labelled::nothing;
  bool colors_by_precedence = false;
  bool has_finish = false;  ///< some material is more than a base colour under the lights
};

/// Whether a material applies to a triangle, or with `point` to a vertex that is drawn as a point. A point
/// has none where materials are chosen face by face, since it is part of no single face.
RASTRUM_RULE bool has_material(const MeshArrays& mesh, bool point) {
  return !mesh.materials.empty() && (!point || mesh.face_materials.empty());
}

/// Likewise for texture coordinates, which a point lacks where they are given corner by corner.
RASTRUM_RULE bool is_mapped(const MeshArrays& mesh, bool point) {
  return !mesh.texcoords.empty() && (!point || mesh.texcoord_indices.empty());
}

/// Linear RGB of a mesh that has no colour of its own.
RASTRUM_RULE Vec3 plain_color() { return {0.66F, 0.56F, 0.44F}; }

}  // namespace rastrum::rules
