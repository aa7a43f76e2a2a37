// Deferred shading from the visibility buffer: from a pixel's winning key to its value in every layer.

#ifndef RASTRUM_SHADE_RESOLVE_INL_HPP
#define RASTRUM_SHADE_RESOLVE_INL_HPP

#include "raster/rules/depth-inl.hpp"
#include "shade/shading-inl.hpp"
#include "shade/wants.hpp"

namespace RASTRUM_LANES {

/// The two halves of a key, and where on the screen it is shaded.
struct Fragment {
  Ints depth_bits, id;
  Ints x, y, cube_face;
};

/// What the layers show. What is not wanted is not set.
struct Pixel {
  Mask hit;
  Floats depth, distance;
  Ints element, instance, label;
  Vec2 uv;
  Vec3 normal, barycentrics;
  Vec3 rgb;  ///< linear
  Vec3 through;
};

RASTRUM_RULE void clear(rules::Wants wants, Pixel& p) {
  const Vec3 zero = vec3(0, 0, 0);
  p.element = p.instance = splat(-1);
  if (wants.depth) p.depth = p.distance = zero.x;
  if (wants.labels) p.label = splat(-1);
  if (wants.uv) p.uv = {zero.x, zero.x};
  if (wants.normal) p.normal = zero;
  if (wants.barycentrics) p.barycentrics = zero;
  if (wants.color) p.rgb = zero;
  if (wants.through) p.through = zero;
}

/// Sets the colour of located samples from their materials. The lights need their `normals`.
template <int N>
RASTRUM_RULE void paint_surfaces(const rules::Uniforms& uniforms, bool composited, const rules::View& view,
                                 const Surfaces<N>& s, const PerVector<SurfaceNormal, N>& normals,
                                 const Fragment* f, Pixel* p) {
  const rules::Style& style = uniforms.style;
  const Draw& draw = s.draw;
  const Materials<N> materials(s);
  LinearColor base[N];
  find_base_colors(*uniforms.tables, s, materials, base);
  Floats facing[N];
  s.for_each([&](int i) RASTRUM_INLINE {
    Vec3 n = vec3(0, 0, 0), rgb = base[i].rgb;
    if (style.shading == rules::ShadingMode::lit) {
      n = under_lights(view, draw.cube_face, f[i].x, f[i].y, view.world_to_camera * normals[i].direction);
      rgb = lit_color(style, draw, rgb, normals[i], n, s.weights[i].counter_clockwise);
    }
    facing[i] = n.z;
    p[i].rgb = select(s.own[i], rgb, p[i].rgb);
  });
  if (!s.mesh.has_finish || !has_material(s.mesh, draw.points)) return;
  materials.for_each(
      [&](const rules::MaterialData& material, uint32_t chosen, const Mask* own) RASTRUM_INLINE {
        materials.sample(*uniforms.tables, material.emissive_texture, chosen,
                         [&](int i, const LinearColor& glow) RASTRUM_INLINE {
                           const Radiance r = apply_finish(style, material, base[i], p[i].rgb, glow.rgb,
                                                           facing[i], composited && !draw.points);
                           p[i].rgb = select(own[i], r.light, p[i].rgb);
                           if (composited) p[i].through = select(own[i], r.through, p[i].through);
                         });
      });
}

/// Shades the lanes `own` of the chosen vectors, all of which show `draw`.
template <int N>
RASTRUM_RULE void shade(const rules::Uniforms& uniforms, rules::Wants wants, const rules::View& view,
                        const Draw& draw, uint32_t chosen, const Mask* own, const Fragment* f, Pixel* p) {
  using rules::ShadingMode;
  const rules::MeshArrays& mesh = uniforms.meshes[draw.mesh];
  const rules::ColorTables& tables = *uniforms.tables;
  const rules::Style& style = uniforms.style;
  const auto shows = [&](ShadingMode mode) { return wants.color && style.shading == mode; };
  const bool painted = shows(ShadingMode::lit) || shows(ShadingMode::unlit);
  const auto each = [&](const auto& visit) RASTRUM_INLINE { for_each_vector<N>(chosen, visit); };
  const auto paint = [&](int i, const Vec3& rgb) RASTRUM_INLINE { p[i].rgb = select(own[i], rgb, p[i].rgb); };
  // Find where each sample lies on its triangle.
  Surfaces<N> s(draw, mesh, chosen, own, [&](int i) RASTRUM_INLINE { return p[i].element; });
  // In a prepared file, that is also what checks a label's bytes.
  if (wants.surface ||
      (wants.labels && (mesh.labelled == rules::Labelled::vertices || mesh.packed != nullptr))) {
    const auto place_at = [&](int i) RASTRUM_INLINE { return Pair{f[i].x, f[i].y}; };
    locate_samples(s, place_at, painted && !mesh.texcoords.empty());
  }
  // Interpolate what the layers ask for.
  if (wants.barycentrics)
    each([&](int i)
             RASTRUM_INLINE { p[i].barycentrics = select(own[i], s.weights[i].at, p[i].barycentrics); });
  if (wants.labels)
    each([&](int i) RASTRUM_INLINE { p[i].label = select(own[i], label_at(s, i), p[i].label); });
  if (wants.uv && is_mapped(mesh, draw.points)) {
    interpolate_texcoords(s, [&](int i, Vec2 uv) RASTRUM_INLINE {
      p[i].uv = {select(own[i], uv.x, p[i].uv.x), select(own[i], uv.y, p[i].uv.y)};
    });
  }
  PerVector<SurfaceNormal, N> n;
  if (wants.normals) interpolate_normals(s, style.flat, n);
  if (wants.normal) {
    each([&](int i) RASTRUM_INLINE {
      p[i].normal = select(
          own[i], style.camera_normals ? view.world_to_camera * n[i].direction : n[i].direction, p[i].normal);
    });
  }
  // Give the picture its colour.
  if (painted) paint_surfaces(uniforms, wants.through, view, s, n, f, p);
  if (shows(ShadingMode::normals)) each([&](int i) { paint(i, normal_color(tables, p[i].normal)); });
  if (shows(ShadingMode::ids)) each([&](int i) { paint(i, id_color(tables, f[i].id)); });
  if (shows(ShadingMode::depth))
    each([&](int i) {
      paint(i, depth_color(tables, view, uniforms.grid.is_wide() ? p[i].distance : p[i].depth));
    });
}

/// Sets the depth of the lanes `own`, which show `draw`, and their distance if rays are wanted.
RASTRUM_RULE void measure(rules::Wants wants, const rules::View& view, const Draw& draw, Mask own,
                          const Fragment& f, Pixel& p) {
  Floats depth = decode_depth(f.depth_bits, draw.transform.depth_flip), distance = depth;
  if (wants.rays && draw.transform.perspective()) {
    const Vec3 ray = ray_at(view, f.x, f.y);
    distance = depth * length_of(ray);
    depth = camera_depth(view, draw.cube_face, ray, depth);
  }
  p.depth = select(own, depth, p.depth);
  if (wants.rays) p.distance = select(own, distance, p.distance);
}

/// Resolves `count` vectors of lanes, at most N. Lanes that show different draws take turns, as in a GPU's
/// waterfall loop. `draw` is where to look first: null, or what an earlier call for this view left there.
template <int N>
RASTRUM_RULE void resolve_fragments(const rules::Uniforms& uniforms, rules::Wants wants,
                                    const rules::View& view, const Fragment* f, int count, Pixel* p,
                                    const Draw*& draw) {
  assert(count >= 1 && count <= N);
  const uint32_t all = (1U << count) - 1;
  Mask left[N], own[N];
  for_each_vector<N>(all, [&](int i) RASTRUM_INLINE {
    clear(wants, p[i]);
    p[i].hit = left[i] = less(f[i].depth_bits, splat(rules::clear_depth));
  });
  const auto showing = [&](const Draw& d, int i) RASTRUM_INLINE {
    const Mask numbered = both(left[i], less_unsigned(minus_unsigned(f[i].id, d.first_id), d.element_count));
    return wants.rays ? both(numbered, equal(f[i].cube_face, splat(d.cube_face))) : numbered;
  };
  for_each_vector<N>(all, [&](int first) RASTRUM_INLINE {
    while (any(left[first])) {
      if (draw == nullptr || !any(showing(*draw, first))) {
        draw = &draw_of(uniforms, view, wants.rays ? first_of(left[first], f[first].cube_face) : 0,
                        static_cast<uint32_t>(first_of(left[first], f[first].id)));
      }
      assert(any(showing(*draw, first)));  // every key names an element of one of the view's draws
      uint32_t chosen = 0;
      for_each_vector<N>(all, [&](int i) RASTRUM_INLINE {
        own[i] = showing(*draw, i);
        if (!any(own[i])) return;
        chosen |= 1U << i;
        left[i] = but_not(left[i], own[i]);
        if (wants.depth) measure(wants, view, *draw, own[i], f[i], p[i]);
        p[i].element = select(own[i], minus_unsigned(f[i].id, draw->first_id), p[i].element);
        p[i].instance = select(own[i], splat(draw->instance), p[i].instance);
      });
      if (wants.reads_meshes()) shade<N>(uniforms, wants, view, *draw, chosen, own, f, p);
    }
  });
}

/// Adds colour samples, from `t.sample` on, to those before them, and writes the mean if it is wanted.
template <class Place>
RASTRUM_RULE void write_samples(const rules::Uniforms& uniforms, const rules::Targets& t, ColorSum sum,
                                const Place& at) {
  if (t.sample != 0) sum = sum + at.read(t.sums);
  at.write(t.sums, sum);
  if (t.color != nullptr)
    at.write(t.color, blend(*uniforms.tables, sum, t.sample_count, uniforms.style.background));
}

/// `at` is the lanes' place in the layers, with the methods read(layer) and write(layer, value).
template <class Place>
RASTRUM_RULE void write_layers(const rules::Uniforms& uniforms, const rules::Targets& t, const Pixel& p,
                               const Place& at) {
  if (t.depth != nullptr) at.write(t.depth, p.depth);
  if (t.ids != nullptr) at.write(t.ids, p.element);
  if (t.instances != nullptr) at.write(t.instances, p.instance);
  if (t.mask != nullptr) at.write(t.mask, p.hit);
  if (t.distance != nullptr) at.write(t.distance, p.distance);
  if (t.uv != nullptr) at.write(t.uv, p.uv);
  if (t.labels != nullptr) at.write(t.labels, p.label);
  if (t.barycentrics != nullptr) at.write(t.barycentrics, p.barycentrics);
  if (t.normals != nullptr) at.write(t.normals, p.normal);
  if (t.through != nullptr && any(p.hit)) {
    at.write(t.light, p.rgb);
    at.write(t.through, p.through);
  }
  if (t.sums != nullptr) {
    write_samples(uniforms, t, samples_of(p.rgb, select(p.hit, splat(1), splat(0))), at);
  } else if (t.color != nullptr) {
    const Ints word = splat(word_of(uniforms.style.background));
    at.write(t.color,
             any(p.hit) ? select(p.hit, encode(*uniforms.tables, {p.rgb, splat(1.0F)}), word) : word);
  }
}

}  // namespace RASTRUM_LANES

#endif
