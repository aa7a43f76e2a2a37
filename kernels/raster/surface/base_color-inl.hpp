// The colour of a surface before any light: from its material, its texture, its face and its vertices.

#ifndef RASTRUM_RASTER_SURFACE_BASE_COLOR_INL_HPP
#define RASTRUM_RASTER_SURFACE_BASE_COLOR_INL_HPP

#include "raster/rules/uniforms.hpp"
#include "raster/surface/surface-inl.hpp"
#include "raster/surface/texture-inl.hpp"

namespace RASTRUM_LANES {

/// Calls `visit(material, chosen, own)` for each material that `index_at(i)` names in the lanes `among` of
/// some vectors, with those of them that have it.
template <int N, class Index, class Visit>
RASTRUM_RULE void for_each_material(const rules::MeshArrays& mesh, uint32_t vectors, const Mask* among,
                                    const Index& index_at, const Visit& visit) {
  Ints indices[N];
  Mask left[N], own[N];
  for_each_vector<N>(vectors, [&](int i) RASTRUM_INLINE {
    indices[i] = index_at(i);
    left[i] = among[i];
  });
  for_each_vector<N>(vectors, [&](int first) RASTRUM_INLINE {
    while (any(left[first])) {
      const int32_t index = first_of(left[first], indices[first]);
      uint32_t chosen = 0;
      for_each_vector<N>(vectors, [&](int i) RASTRUM_INLINE {
        own[i] = both(left[i], equal(indices[i], splat(index)));
        left[i] = but_not(left[i], own[i]);
        chosen |= any(own[i]) ? 1U << i : 0;
      });
      visit(mesh.materials[index], chosen, own);
    }
  });
}

/// A triangle in its material's textures. Differences from one corner keep the derivatives precise on a large
/// atlas.
struct TextureTriangle {
  Vec2 first, to_second, to_third;

  RASTRUM_RULE Vec2 offset(Vec3 w) const {
    return {to_second.x * w.y + to_third.x * w.z, to_second.y * w.y + to_third.y * w.z};
  }
};

/// The materials of located samples.
template <int N>
class Materials {
 public:
  RASTRUM_RULE explicit Materials(const Surfaces<N>& s) : s_(s) {
    if (!has_material(s.mesh, s.draw.points)) return;
    s.runs.for_each([&](int j, Ints element) RASTRUM_INLINE {
      const Ints index = s.mesh.face_materials.empty() ? splat(0) : fetch(s.mesh.face_materials, element);
      indices_.set(j, index);
      if (is_mapped(s.mesh, s.draw.points)) triangles_.set(j, map(index, corner_texcoords(s, j, element)));
    });
  }

  /// As for_each_material(). There must be one.
  template <class Visit>
  RASTRUM_RULE void for_each(const Visit& visit) const {
    const auto index_at = [&](int i) RASTRUM_INLINE { return indices_[s_.runs[i]]; };
    for_each_material<N>(s_.mesh, s_.chosen, s_.own, index_at, visit);
  }

  RASTRUM_RULE bool applies(const rules::Texture& texture) const {
    return is_mapped(s_.mesh, s_.draw.points) && !texture.texels.empty();
  }

  /// Calls `take(i, color)` for each chosen vector. A texture that does not apply is white.
  template <class Tables, class Take>
  RASTRUM_RULE void sample(const Tables& tables, const rules::Texture& texture, uint32_t chosen,
                           const Take& take) const {
    if (!applies(texture))
      return for_each_vector<N>(chosen, [&](int i) RASTRUM_INLINE {
        take(i, LinearColor{vec3(1, 1, 1), splat(1.0F)});
      });
    PerVector<TrilinearTexels, N> texels;
    for_each_vector<N>(chosen, [&](int i) RASTRUM_INLINE {
      const TextureTriangle t = triangles_[s_.runs[i]];
      const Barycentrics& w = s_.weights[i];
      const Vec2 here = t.offset(w.at);
      locate_texels(texture, {t.first.x + here.x, t.first.y + here.y}, t.offset(w.across), t.offset(w.down),
                    texels[i]);
      check_texels(texture, texels[i]);
    });
    for_each_vector<N>(chosen, [&](int i) RASTRUM_INLINE { take(i, trilinear(tables, texture, texels[i])); });
  }

 private:
  RASTRUM_RULE TextureTriangle map(Ints index, const Triple<Vec2>& corners) const {
    Vec3 u{corners.x.x, corners.y.x, corners.z.x}, v{corners.x.y, corners.y.y, corners.z.y};
    const Mask all = equal(index, index);
    const auto transform = [&](const rules::MaterialData& material, uint32_t, const Mask* own)
                               RASTRUM_INLINE {
                                 const auto row = [&](rules::Vec3 r) RASTRUM_INLINE {
                                   return u * splat(r.x) + v * splat(r.y) + vec3(r.z, r.z, r.z);
                                 };
                                 const Vec3 new_u = row(material.to_u), new_v = row(material.to_v);
                                 u = select(*own, new_u, u);
                                 v = select(*own, new_v, v);
                               };
    for_each_material<1>(
        s_.mesh, 1, &all, [&](int) RASTRUM_INLINE { return index; }, transform);
    return {{u.x, v.x}, {u.y - u.x, v.y - v.x}, {u.z - u.x, v.z - v.x}};
  }

  const Surfaces<N>& s_;
  PerRun<Ints, N> indices_;
  PerRun<TextureTriangle, N> triangles_;
};

/// The material's colour and its texture, with the face's and the vertices' colours.
template <class Tables, int N>
RASTRUM_RULE void find_base_colors(const Tables& tables, const Surfaces<N>& s, const Materials<N>& materials,
                                   LinearColor* colors) {
  const rules::MeshArrays& mesh = s.mesh;
  const bool by_material = has_material(mesh, s.draw.points), by_vertex = !mesh.vertex_colors.empty(),
             by_face = !s.draw.points && !mesh.face_colors.empty();
  const Vec3 start = by_material || by_face || by_vertex ? vec3(1, 1, 1) : Vec3::all(rules::plain_color());
  Mask textured[N];
  s.for_each([&](int i) RASTRUM_INLINE {
    colors[i] = {start, splat(1.0F)};
    textured[i] = but_not(s.own[i], s.own[i]);
  });
  // The material's colour, times its texture.
  if (by_material) {
    materials.for_each([&](const rules::MaterialData& material, uint32_t chosen,
                           const Mask* own) RASTRUM_INLINE {
      materials.sample(tables, material.texture, chosen, [&](int i, const LinearColor& texel) RASTRUM_INLINE {
        const LinearColor factor{Vec3::all(material.color.rgb), splat(material.color.alpha)};
        colors[i] = select(own[i], factor * texel, colors[i]);
        if (materials.applies(material.texture)) textured[i] = either(textured[i], own[i]);
      });
    });
  }
  // The face's and the vertices' colours then multiply that, or take its place where there is no texture.
  const auto apply = [&](int i, const LinearColor& paint) RASTRUM_INLINE {
    colors[i] = mesh.colors_by_precedence
                    ? LinearColor{select(textured[i], colors[i].rgb, paint.rgb), colors[i].alpha}
                    : colors[i] * paint;
  };
  const auto stored = [&](rules::Array<rules::Rgba> all, Ints index)
                          RASTRUM_INLINE { return decode(tables, fetch(all, index)); };
  if (by_face) {
    PerRun<LinearColor, N> faces;
    s.runs.for_each([&](int j, Ints element)
                        RASTRUM_INLINE { faces.set(j, stored(mesh.face_colors, element)); });
    s.for_each([&](int i) RASTRUM_INLINE { apply(i, faces[s.runs[i]]); });
  }
  if (!by_vertex) return;
  PerRun<Triple<LinearColor>, N> corners;
  s.runs.for_each([&](int j, Ints) RASTRUM_INLINE {
    const Triple<Ints> v = s.facets.get(j).vertices;
    corners.set(j, {stored(mesh.vertex_colors, v.x), stored(mesh.vertex_colors, v.y),
                    stored(mesh.vertex_colors, v.z)});
  });
  s.for_each([&](int i) RASTRUM_INLINE {
    const auto [a, b, c] = corners[s.runs[i]];
    apply(i, weighted(s.weights[i].at, a, b, c));
  });
}

/// Calls `take(i, material, among, alpha)` for the lanes `among` of each vector that have each material.
/// `place_at` is as for locate_samples().
template <int N, class Place, class Take>
RASTRUM_RULE void find_alphas(Surfaces<N>& s, const Place& place_at, const Take& take) {
  locate_samples(s, place_at, !s.mesh.texcoords.empty());
  const Materials<N> materials(s);
  LinearColor colors[N];
  find_base_colors(AlphaOnly(), s, materials, colors);
  materials.for_each(
      [&](const rules::MaterialData& material, uint32_t chosen, const Mask* own) RASTRUM_INLINE {
        for_each_vector<N>(chosen, [&](int i) RASTRUM_INLINE { take(i, material, own[i], colors[i].alpha); });
      });
}

/// Whether its alpha removes a triangle at a sample that it covers.
RASTRUM_RULE Mask is_cut_out(const rules::Style& style, const rules::MaterialData& material, Floats alpha) {
  const float for_blending = material.blend && material.transmission == 0 ? style.blend_cutoff : 0,
              cutoff = rules::greater(material.alpha_cutoff, for_blending);
  return both(less(splat(0.0F), splat(cutoff)), less(alpha, splat(cutoff)));
}

/// The share of a sample that a translucent surface fills.
RASTRUM_RULE Floats opacity_of(const rules::MaterialData& material, Floats alpha) {
  const Floats one = splat(1.0F);
  return material.blend ? select(less(alpha, splat(rules::solid_alpha)), saturate(alpha), one) : one;
}

/// The share of the light that clear glass passes. `grazing` is 0 head-on, and 1 edge-on. Under the lights it
/// reflects the rest, which is all that shows of it (Schlick, "An inexpensive BRDF model for physically-based
/// rendering", 1994).
RASTRUM_RULE Floats glass_passes(const rules::Style& style, Floats grazing) {
  const Floats one = splat(1.0F), square = grazing * grazing;
  return style.shading == rules::ShadingMode::lit ? 0.96F * (one - square * square * grazing) : one;
}

/// To within rounding, a translucent surface passes no more of any colour, whatever its tint and its angle.
RASTRUM_RULE Floats most_through(const rules::Style& style, const rules::MaterialData& material,
                                 Floats alpha) {
  const Floats opacity = opacity_of(material, alpha);
  return (1.0F - opacity) + opacity * (glass_passes(style, splat(0.0F)) * material.transmission);
}

}  // namespace RASTRUM_LANES

#endif
