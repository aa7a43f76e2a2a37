#pragma once

// What a triangle looks like at a sample: barycentrics, normal and base colour.

#include "rules/mesh.hpp"
#include "rules/triangle.hpp"

namespace rastrum::rules {

/// A triangle's corners on the screen.
struct ScreenTriangle {
  Vec3 positions[3];
  Vertex vertices[3];
  bool snapped;
};

RASTRUM_RULE ScreenTriangle screen_triangle_of(const Draw& draw, const MeshArrays& mesh, Corners corners) {
  ScreenTriangle on_screen{
      {mesh.positions[corners.x], mesh.positions[corners.y], mesh.positions[corners.z]}, {}, true};
  for (int i = 0; i < 3; ++i) {
    const Vec3 p = on_screen.positions[i];
    const Projection projection = project(draw.transform, p.x, p.y, p.z);
    on_screen.vertices[i] = projection.vertex;
    on_screen.snapped = on_screen.snapped && projection.snapped;
  }
  return on_screen;
}

/// Perspective-correct barycentrics, and how they change to the next pixel across and down.
struct Barycentrics {
  Vec3 at, across, down;
  int32_t area_sign;
};

/// Divides by the sum. A sample that snapping put just outside the true triangle is moved onto it.
RASTRUM_RULE Barycentrics normalize_barycentrics(Vec3 value, Vec3 across, Vec3 down) {
  const int32_t sign = value.x + value.y + value.z < 0 ? -1 : 1;
  const float s = to_float(sign);
  const Vec3 held{greater(value.x * s, 0.0F), greater(value.y * s, 0.0F), greater(value.z * s, 0.0F)};
  const float scale = 1 / (held.x + held.y + held.z);
  if (!(scale > 0 && scale < 1e30F)) return {{1, 0, 0}, {}, {}, sign};
  const Vec3 at = held * scale;
  const auto derivative = [&](Vec3 d) { return (d - at * (d.x + d.y + d.z)) * (scale * s * subpixels); };
  return {at, derivative(across), derivative(down), sign};
}

RASTRUM_RULE Barycentrics barycentrics_at(const Draw& draw, const ScreenTriangle& on_screen, Sample s) {
  if (on_screen.snapped) {
    const Vertex* v = on_screen.vertices;
    const Line e0 = line_between(v[1], v[2]), e1 = line_between(v[2], v[0]), e2 = line_between(v[0], v[1]);
    Vec3 z{v[0].z, v[1].z, v[2].z};
    z = draw.transform.perspective() ? z * (1 / longest(z)) : Vec3{1, 1, 1};
    const auto value = [&](const Line& line) { return static_cast<float>(evaluate(line, s.x, s.y)); };
    return normalize_barycentrics(Vec3{value(e0), value(e1), value(e2)} * z,
                                  Vec3{to_float(e0.a), to_float(e1.a), to_float(e2.a)} * z,
                                  Vec3{to_float(e0.b), to_float(e1.b), to_float(e2.b)} * z);
  }
  const auto corner = [&](int i) { return homogeneous(draw, project_exactly(draw, on_screen.positions[i])); };
  const Vec3d p0 = corner(0), p1 = corner(1), p2 = corner(2);
  const Vec3d e0 = cross(p1, p2), e1 = cross(p2, p0), e2 = cross(p0, p1);
  const Vec3d at{static_cast<double>(s.x), static_cast<double>(s.y), 1};
  const Vec3d value{dot(e0, at), dot(e1, at), dot(e2, at)};
  const double scale = 1 / greater(fabs(value.x) + fabs(value.y) + fabs(value.z), 1e-290);
  const auto narrow = [&](Vec3d v) {
    return Vec3{static_cast<float>(v.x * scale), static_cast<float>(v.y * scale),
                static_cast<float>(v.z * scale)};
  };
  return normalize_barycentrics(narrow(value), narrow({e0.x, e1.x, e2.x}), narrow({e0.y, e1.y, e2.y}));
}

template <class T>
RASTRUM_RULE T weighted(Vec3 weights, T a, T b, T c) {
  return a * weights.x + b * weights.y + c * weights.z;
}

RASTRUM_RULE const MaterialData* material_of(const MeshArrays& mesh, uint32_t triangle) {
  if (mesh.materials.empty()) return nullptr;
  return &mesh.materials[mesh.face_materials.empty() ? 0 : mesh.face_materials[triangle]];
}

RASTRUM_RULE LinearColor texture_color(const ColorTables& tables, const MeshArrays& mesh,
                                       const MaterialData& material, Corners at, const Barycentrics& w) {
  const auto corner = [&](uint32_t index) {
    const Vec3 uv{mesh.texcoords[index].x, mesh.texcoords[index].y, 1};
    return Vec3{dot(material.to_u, uv), dot(material.to_v, uv), 0};
  };
  // Differences from one corner keep the derivatives precise on a large atlas.
  const Vec3 first = corner(at.x), u = corner(at.y) - first, v = corner(at.z) - first;
  const auto offset = [&](Vec3 weights) {
    return Vec2{u.x * weights.y + v.x * weights.z, u.y * weights.y + v.y * weights.z};
  };
  const Vec2 here = offset(w.at);
  return sample_texture(tables, material.texture, {first.x + here.x, first.y + here.y}, offset(w.across),
                        offset(w.down));
}

/// Linear RGB of a mesh that has no colour of its own.
RASTRUM_RULE Vec3 plain_color() { return {0.66F, 0.56F, 0.44F}; }

/// For a point, `corners` names its vertex three times, and `point` is set.
RASTRUM_RULE LinearColor base_color(const ColorTables& tables, const MeshArrays& mesh, uint32_t triangle,
                                    Corners corners, const Barycentrics& w, bool point) {
  const bool by_face = !point && !mesh.face_colors.empty();
  const MaterialData* material =
      point && !mesh.face_materials.empty() ? nullptr : material_of(mesh, triangle);
  if (material == nullptr && !by_face && mesh.vertex_colors.empty()) return {plain_color(), 1};
  LinearColor color = material != nullptr ? material->color : LinearColor{{1, 1, 1}, 1};
  if (by_face) color = color * decode(tables, mesh.face_colors[triangle]);
  if (!mesh.vertex_colors.empty()) {
    color = color * weighted(w.at, decode(tables, mesh.vertex_colors[corners.x]),
                             decode(tables, mesh.vertex_colors[corners.y]),
                             decode(tables, mesh.vertex_colors[corners.z]));
  }
  const bool indexed = !mesh.texcoord_indices.empty();
  if (material == nullptr || material->texture.texels.empty() || mesh.texcoords.empty() || (point && indexed))
    return color;
  return color *
         texture_color(tables, mesh, *material, indexed ? mesh.texcoord_indices[triangle] : corners, w);
}

/// Whether an alpha mask removes a triangle at a sample that it covers.
RASTRUM_RULE bool is_hole(const ColorTables& tables, const Draw& draw, const MeshArrays& mesh,
                          uint32_t triangle, Sample s) {
  const MaterialData* material = material_of(mesh, triangle);
  if (material == nullptr || material->alpha_cutoff <= 0) return false;
  const Corners corners = mesh.triangles[triangle];
  const Barycentrics w = barycentrics_at(draw, screen_triangle_of(draw, mesh, corners), s);
  return base_color(tables, mesh, triangle, corners, w, false).alpha < material->alpha_cutoff;
}

/// A triangle's normals in the mesh's space.
struct CornerNormals {
  Vec3 face;
  Vec3 corners[3];
};

RASTRUM_RULE CornerNormals corner_normals(const MeshArrays& mesh, uint32_t triangle, Corners corners,
                                          const ScreenTriangle& on_screen, bool flat) {
  const Vec3 face = face_normal(on_screen.positions[0], on_screen.positions[1], on_screen.positions[2]);
  if (flat) return {face, {face, face, face}};
  const Corners given = mesh.normal_indices.empty() ? corners : mesh.normal_indices[triangle];
  const auto at = [&](uint32_t vertex, uint32_t normal) {
    const Vec3 own = mesh.normals.empty() ? Vec3{} : normalized(mesh.normals[normal]);
    if (!is_zero(own)) return own;
    return mesh.smooth_normals.empty() ? face : smooth_normal(mesh, vertex, face);
  };
  return {face, {at(corners.x, given.x), at(corners.y, given.y), at(corners.z, given.z)}};
}

}  // namespace rastrum::rules
