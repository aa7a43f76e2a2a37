// Deferred shading from the visibility buffer: from a pixel's winning key to its value in every layer.

#ifndef RASTRUM_RULES_RESOLVE_INL_HPP
#define RASTRUM_RULES_RESOLVE_INL_HPP

#include "rules/depth-inl.hpp"
#include "rules/shading-inl.hpp"

namespace RASTRUM_LANES {

/// The two halves of a key, and where on the screen it is shaded.
struct Fragment {
  Ints depth_bits, id;
  Ints x, y, face;
};

/// What the layers show. What was not wanted is zero.
struct Pixel {
  Mask hit;
  Floats depth, distance;
  Ints element, instance, label;
  Vec2 uv;
  Vec3 normal, barycentrics;
  Vec3 rgb;  ///< linear
  Vec3 through;
};

/// Calls `visit(i)` for each of N vectors of lanes that has its bit in `chosen`, which is not 0.
template <int N, class Visit>
RASTRUM_RULE void for_each_vector(uint32_t chosen, const Visit& visit) {
  RASTRUM_ROLLED
  for (int i = 0; i < N; ++i) {
    if (N == 1 || (chosen >> i & 1) != 0) visit(i);
  }
}

/// Shades the lanes `own` of the chosen vectors, all of which show `draw`. Each step is a loop of its own: in
/// one long chain, a processor would wait for every look-up and division, where now it starts on the next.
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
  // The other lanes repeat the first, so that whatever they look up is there.
  const auto filled = [&](int i, Ints value) RASTRUM_INLINE {
    return any(negated(own[i])) ? select(own[i], value, splat(first_of(own[i], value))) : value;
  };
  const auto paint = [&](int i, const Vec3& rgb) RASTRUM_INLINE { p[i].rgb = select(own[i], rgb, p[i].rgb); };
  Surface s[N];
  if (wants.surface || (wants.labels && mesh.labelled == rules::Labelled::vertices)) {
    each([&](int i) RASTRUM_INLINE { find_vertices(draw, mesh, filled(i, p[i].element), s[i]); });
    each([&](int i) RASTRUM_INLINE { find_corners(draw, mesh, s[i]); });
    each([&](int i) RASTRUM_INLINE {
      find_weights(draw, mesh, filled(i, f[i].x), filled(i, f[i].y), painted, s[i]);
      p[i].barycentrics = select(own[i], s[i].weights.at, p[i].barycentrics);
    });
  }
  if (wants.labels)
    each([&](int i) RASTRUM_INLINE {
      p[i].label = select(own[i], label_at(mesh, draw.points, filled(i, p[i].element), s[i]), p[i].label);
    });
  if (wants.uv && is_mapped(mesh, draw.points)) {
    each([&](int i) RASTRUM_INLINE {
      const Vec2 uv = texcoords_at(mesh, s[i]);
      p[i].uv = {select(own[i], uv.x, p[i].uv.x), select(own[i], uv.y, p[i].uv.y)};
    });
  }
  const bool has_finish = painted && mesh.has_finish && has_material(mesh, draw.points);
  LinearColor base[N];
  if (painted) {
    each([&](int i) RASTRUM_INLINE {
      base[i] = base_color(tables, mesh, s[i], draw.points);
      paint(i, base[i].rgb);
    });
  }
  const auto lit_normal = [&](int i, Vec3 n)
                              RASTRUM_INLINE { return under_lights(view, draw.face, f[i].x, f[i].y, n); };
  if (wants.normals) {
    SurfaceNormal n[N];
    each([&](int i) RASTRUM_INLINE { n[i] = interpolate_normal(draw, mesh, s[i], style.flat); });
    each([&](int i) RASTRUM_INLINE {
      n[i].direction = world_normal(draw, s[i], n[i].direction);
      p[i].normal = select(
          own[i], style.camera_normals ? view.world_to_camera * n[i].direction : n[i].direction, p[i].normal);
    });
    if (shows(ShadingMode::lit))
      each([&](int i) RASTRUM_INLINE {
        paint(i, lit_color(style, draw, p[i].rgb, n[i], lit_normal(i, view.world_to_camera * n[i].direction),
                           s[i].weights.counter_clockwise));
      });
  }
  if (has_finish) {
    each([&](int i) RASTRUM_INLINE {
      const Floats facing =
          lit_normal(i, style.camera_normals ? p[i].normal : view.world_to_camera * p[i].normal).z;
      const Radiance r = apply_finish(uniforms, draw, s[i], base[i], p[i].rgb, facing, wants.through);
      paint(i, r.light);
      p[i].through = select(own[i], r.through, p[i].through);
    });
  }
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
    depth = camera_depth(view, draw.face, ray, depth);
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
  const uint32_t all = (1U << count) - 1;
  Mask left[N], own[N];
  for_each_vector<N>(all, [&](int i) RASTRUM_INLINE {
    const Vec3 zero = vec3(0, 0, 0);
    left[i] = less(f[i].depth_bits, splat(rules::clear_depth));
    p[i] = {left[i],          zero.x, zero.x, splat(-1), splat(-1), splat(-1),
            {zero.x, zero.x}, zero,   zero,   zero,      zero};
  });
  for_each_vector<N>(all, [&](int first) RASTRUM_INLINE {
    while (any(left[first])) {
      const auto id = static_cast<uint32_t>(first_of(left[first], f[first].id));
      const int32_t face = wants.rays ? first_of(left[first], f[first].face) : 0;
      if (draw == nullptr || id - draw->first_id >= draw->element_count || draw->face != face)
        draw = &draw_of(uniforms, view, face, id);
      uint32_t chosen = 0;
      for_each_vector<N>(all, [&](int i) RASTRUM_INLINE {
        const Ints element = minus_unsigned(f[i].id, draw->first_id);
        own[i] = both(left[i], less_unsigned(element, draw->element_count));
        if (wants.rays) own[i] = both(own[i], equal(f[i].face, splat(face)));
        if (!any(own[i])) return;
        chosen |= 1U << i;
        left[i] = but_not(left[i], own[i]);
        measure(wants, view, *draw, own[i], f[i], p[i]);
        p[i].element = select(own[i], element, p[i].element);
        p[i].instance = select(own[i], splat(draw->instance), p[i].instance);
      });
      if (wants.reads_meshes()) shade<N>(uniforms, wants, view, *draw, chosen, own, f, p);
    }
  });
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
  const rules::Rgba background = uniforms.style.background;
  if (t.sums != nullptr) {
    ColorSum sum = samples_of(p.rgb, select(p.hit, splat(1), splat(0)));
    if (t.sample != 0) sum = sum + at.read(t.sums);
    at.write(t.sums, sum);
    if (t.color != nullptr) at.write(t.color, blend(*uniforms.tables, sum, t.sample_count, background));
  } else if (t.color != nullptr) {
    const Ints word = splat(word_of(background));
    at.write(t.color,
             any(p.hit) ? select(p.hit, encode(*uniforms.tables, {p.rgb, splat(1.0F)}), word) : word);
  }
}

}  // namespace RASTRUM_LANES

#endif
