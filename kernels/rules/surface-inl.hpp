// What a triangle or a point is like at a sample: its base colour and its normal.

#ifndef RASTRUM_RULES_SURFACE_INL_HPP
#define RASTRUM_RULES_SURFACE_INL_HPP

#include "rules/barycentrics-inl.hpp"
#include "rules/normals-inl.hpp"
#include "rules/texture-inl.hpp"
#include "rules/uniforms.hpp"

namespace RASTRUM_LANES {

/// An element of a mesh at a sample. For a point, `vertices` names it three times.
struct Surface {
  Ints element;
  Triple<Ints> vertices;
  Vec3 corners[3];
  Barycentrics weights;
};

/// This and the next two fill a Surface, in this order.
RASTRUM_RULE void find_vertices(const Draw& draw, const rules::MeshArrays& mesh, Ints element, Surface& s) {
  s.element = element;
  s.vertices = draw.points ? Triple<Ints>{element, element, element} : gather(mesh.triangles, element);
}

RASTRUM_RULE void find_corners(const Draw& draw, const rules::MeshArrays& mesh, Surface& s) {
  const auto corner = [&](Ints vertex) RASTRUM_INLINE {
    return draw.points ? vec3(0, 0, 0) : gather(mesh.positions, vertex);
  };
  s.corners[0] = corner(s.vertices.x);
  s.corners[1] = corner(s.vertices.y);
  s.corners[2] = corner(s.vertices.z);
}

RASTRUM_RULE void find_weights(const Draw& draw, const rules::MeshArrays& mesh, Ints x, Ints y,
                               bool for_color, Surface& s) {
  s.weights = draw.points ? Barycentrics{vec3(1, 0, 0), vec3(0, 0, 0), vec3(0, 0, 0), less(x, x)}
                          : barycentrics_at(draw, s.corners, x, y, for_color && !mesh.texcoords.empty());
}

RASTRUM_RULE Triple<Ints> texcoord_indices_of(const rules::MeshArrays& mesh, const Surface& s) {
  return mesh.texcoord_indices.empty() ? s.vertices : gather(mesh.texcoord_indices, s.element);
}

/// The mesh must be mapped.
RASTRUM_RULE Vec2 texcoords_at(const rules::MeshArrays& mesh, const Surface& s) {
  const Triple<Ints> at = texcoord_indices_of(mesh, s);
  const Vec2 a = gather(mesh.texcoords, at.x), b = gather(mesh.texcoords, at.y),
             c = gather(mesh.texcoords, at.z);
  const Vec2 uv{weighted(s.weights.at, a.x, b.x, c.x), weighted(s.weights.at, a.y, b.y, c.y)};
  // Processors differ in the bits of a NaN.
  const Mask finite = is_finite({uv.x, uv.y, uv.y});
  return {select(finite, uv.x, splat(0.0F)), select(finite, uv.y, splat(0.0F))};
}

/// The surface is read only where vertices are labelled. Of corners that are equally near, the first counts.
RASTRUM_RULE Ints label_at(const rules::MeshArrays& mesh, bool point, Ints element, const Surface& s) {
  using rules::Labelled;
  if (mesh.labelled == Labelled::vertices) {
    const Vec3 w = s.weights.at;
    return gather(mesh.labels.data, select(at_most(greater(w.y, w.z), w.x), s.vertices.x,
                                           select(at_most(w.z, w.y), s.vertices.y, s.vertices.z)));
  }
  if (point || mesh.labelled == Labelled::nothing) return splat(-1);
  return mesh.labelled == Labelled::faces ? gather(mesh.labels.data, element) : element;
}

RASTRUM_RULE LinearColor texture_color(const rules::ColorTables& tables, const rules::MeshArrays& mesh,
                                       const rules::MaterialData& material, const rules::Texture& texture,
                                       const Surface& s) {
  const Triple<Ints> at = texcoord_indices_of(mesh, s);
  const auto corner = [&](Ints index) RASTRUM_INLINE {
    const Vec2 uv = gather(mesh.texcoords, index);
    const auto row = [&](rules::Vec3 r) { return r.x * uv.x + r.y * uv.y + r.z; };
    return Vec2{row(material.to_u), row(material.to_v)};
  };
  // Differences from one corner keep the derivatives precise on a large atlas.
  const Vec2 first = corner(at.x), second = corner(at.y), third = corner(at.z);
  const auto offset = [&](Vec3 w) {
    return Vec2{(second.x - first.x) * w.y + (third.x - first.x) * w.z,
                (second.y - first.y) * w.y + (third.y - first.y) * w.z};
  };
  const Vec2 here = offset(s.weights.at);
  return sample_texture(tables, texture, {first.x + here.x, first.y + here.y}, offset(s.weights.across),
                        offset(s.weights.down));
}

/// Calls `visit(material, lanes)` for each material among the lanes.
template <class Visit>
RASTRUM_RULE void for_each_material(const rules::MeshArrays& mesh, Ints element, const Visit& visit) {
  const Ints indices = mesh.face_materials.empty() ? splat(0) : gather(mesh.face_materials.data, element);
  for (Mask left = equal(indices, indices); any(left);) {
    const int32_t index = first_of(left, indices);
    const Mask own = equal(indices, splat(index));
    visit(mesh.materials[index], own);
    left = but_not(left, own);
  }
}

/// The material's colour and its texture, with the face's and the vertices' colours.
RASTRUM_RULE LinearColor base_color(const rules::ColorTables& tables, const rules::MeshArrays& mesh,
                                    const Surface& s, bool point) {
  const bool by_vertex = !mesh.vertex_colors.empty(), by_face = !point && !mesh.face_colors.empty();
  if (!has_material(mesh, point) && !by_face && !by_vertex)
    return {Vec3::all(rules::plain_color()), splat(1.0F)};
  LinearColor color{vec3(1, 1, 1), splat(1.0F)};
  Mask textured = less(color.alpha, color.alpha);
  if (has_material(mesh, point)) {
    for_each_material(mesh, s.element, [&](const rules::MaterialData& material, Mask own) RASTRUM_INLINE {
      LinearColor value{Vec3::all(material.color.rgb), splat(material.color.alpha)};
      if (is_mapped(mesh, point) && !material.texture.texels.empty()) {
        value = value * texture_color(tables, mesh, material, material.texture, s);
        textured = either(textured, own);
      }
      color = select(own, value, color);
    });
  }
  const auto mixed = [&](const LinearColor& paint) RASTRUM_INLINE {
    return mesh.colors_by_precedence ? LinearColor{select(textured, color.rgb, paint.rgb), color.alpha}
                                     : color * paint;
  };
  if (by_face) color = mixed(decode(tables, gather(mesh.face_colors.data, s.element)));
  if (!by_vertex) return color;
  const auto at = [&](Ints vertex) { return decode(tables, gather(mesh.vertex_colors.data, vertex)); };
  return mixed(weighted(s.weights.at, at(s.vertices.x), at(s.vertices.y), at(s.vertices.z)));
}

/// Whether its alpha removes a triangle at a sample that it covers.
RASTRUM_RULE Mask is_hole(const rules::Uniforms& uniforms, const Draw& draw, Ints triangle, Ints x, Ints y) {
  const rules::MeshArrays& mesh = uniforms.meshes[draw.mesh];
  Floats cutoff = splat(0.0F);
  for_each_material(mesh, triangle, [&](const rules::MaterialData& material, Mask own) {
    const float for_blending = material.blend && material.transmission == 0 ? uniforms.style.blend_cutoff : 0;
    cutoff = select(own, splat(rules::greater(material.alpha_cutoff, for_blending)), cutoff);
  });
  const Mask masked = less(splat(0.0F), cutoff);
  if (!any(masked)) return masked;
  Surface s;
  find_vertices(draw, mesh, triangle, s);
  find_corners(draw, mesh, s);
  find_weights(draw, mesh, x, y, true, s);
  return both(masked, less(base_color(*uniforms.tables, mesh, s, false).alpha, cutoff));
}

struct SurfaceNormal {
  Vec3 direction;
  Mask opposed;  ///< the file's normals disagree with the triangle's winding
};

/// In the mesh's space, and not of unit length.
RASTRUM_RULE SurfaceNormal interpolate_normal(const Draw& draw, const rules::MeshArrays& mesh,
                                              const Surface& s, bool flat) {
  const Vec3 face = face_direction(s.corners);
  const Mask never = less(face.x, face.x);
  if (draw.points && !mesh.normals.empty() && mesh.normal_indices.empty())
    return {given_normal(mesh, s.element), never};
  if (draw.points || flat) return {face, never};
  const Triple<Ints> given =
      mesh.normal_indices.empty() ? s.vertices : gather(mesh.normal_indices, s.element);
  const Vec3 n0 = corner_normal(mesh, s.vertices.x, given.x, face),
             n1 = corner_normal(mesh, s.vertices.y, given.y, face),
             n2 = corner_normal(mesh, s.vertices.z, given.z, face);
  return {weighted(s.weights.at, n0, n1, n2), less(dot(n0 + n1 + n2, face), splat(0.0F))};
}

/// Of unit length. Where a triangle's normals cancel, its own stands in; a point without one gets zero.
RASTRUM_RULE Vec3 world_normal(const Draw& draw, const Surface& s, Vec3 direction) {
  const Vec3 world = normalized(draw.normal_to_world * direction);
  if (draw.points || !any(is_zero(world))) return world;
  const Vec3 own = normalized(draw.normal_to_world * face_direction(s.corners));
  return select(is_zero(world), select(is_zero(own), vec3(0, 0, 1), own), world);
}

}  // namespace RASTRUM_LANES

#endif
