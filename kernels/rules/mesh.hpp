#pragma once

// A mesh as shading reads it, in the file's own order.

#include "rules/texture.hpp"

namespace rastrum::rules {

using Corners = Triple<uint32_t>;

struct MaterialData {
  LinearColor color;
  Texture texture;
  Vec3 to_u, to_v;  ///< applied to the mesh's (u, v, 1)
  float alpha_cutoff;
};

/// A unit vector in 30 bits, on an octahedron (Cigolle et al., "A survey of efficient representations for
/// independent unit vectors", 2014). The two bits above are free.
RASTRUM_RULE uint32_t pack_normal(Vec3 n) {
  assert(!is_zero(n));
  const float scale = 1 / (fabsf(n.x) + fabsf(n.y) + fabsf(n.z));
  float x = n.x * scale, y = n.y * scale;
  if (n.z < 0) {
    const float folded_x = copysignf(1 - fabsf(y), x);
    y = copysignf(1 - fabsf(x), y);
    x = folded_x;
  }
  return static_cast<uint32_t>((round_to_int(x * 16383) + 16383) << 15 | (round_to_int(y * 16383) + 16383));
}

RASTRUM_RULE Vec3 unpack_normal(uint32_t packed) {
  const int32_t x = static_cast<int32_t>(packed >> 15 & 0x7FFF) - 16383,
                y = static_cast<int32_t>(packed & 0x7FFF) - 16383;
  const int32_t z = 16383 - magnitude(x) - magnitude(y);
  const int32_t fold = greater(-z, 0);
  return normalized(
      {to_float(x < 0 ? x + fold : x - fold), to_float(y < 0 ? y + fold : y - fold), to_float(z)});
}

/// In `smooth_normals`: the rest of the word is an index into `crease_normals`.
inline constexpr uint32_t creased_bit = 1U << 31;
/// In `crease_normals`: the vertex's last normal.
inline constexpr uint32_t last_normal_bit = 1U << 31;
/// In `smooth_normals`: no triangle with an area touches the vertex.
inline constexpr uint32_t no_normal = 1U << 30;

struct MeshArrays {
  Array<Vec3> positions;
  Array<Corners> triangles;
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
};

/// Of unit length, or zero if the triangle has no area.
RASTRUM_RULE Vec3 face_normal(Vec3 p0, Vec3 p1, Vec3 p2) {
  const Vec3 u = p1 - p0, v = p2 - p0;
  const float scale = 1 / greater(longest(u), longest(v));
  return normalized(cross(u * scale, v * scale));
}

/// Of a vertex's worked-out normals, the one for a face: the closest to the face's own.
RASTRUM_RULE Vec3 smooth_normal(const MeshArrays& mesh, uint32_t vertex, Vec3 face) {
  const uint32_t word = mesh.smooth_normals[vertex];
  if (word == no_normal) return face;
  if ((word & creased_bit) == 0) return unpack_normal(word);
  Vec3 best = face;
  // 45.6 degrees: a little beyond the crease angle, so that a face always finds the side that it is part of.
  float best_cosine = 0.7F;
  for (uint32_t index = word & ~creased_bit;; ++index) {
    const uint32_t packed = mesh.crease_normals[index];
    const Vec3 candidate = unpack_normal(packed);
    if (dot(candidate, face) > best_cosine) {
      best_cosine = dot(candidate, face);
      best = candidate;
    }
    if ((packed & last_normal_bit) != 0) return best;
  }
}

}  // namespace rastrum::rules
