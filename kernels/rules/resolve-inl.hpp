// Deferred shading from the visibility buffer: from a pixel's winning key to its value in every layer.

#ifndef RASTRUM_RULES_RESOLVE_INL_HPP
#define RASTRUM_RULES_RESOLVE_INL_HPP

#include "rules/depth-inl.hpp"
#include "rules/shading-inl.hpp"

namespace RASTRUM_LANES {

/// The two halves of a key, and where on the screen it is shaded.
struct Fragment {
  Ints depth_bits, id;
  Ints x, y;
};

/// What the layers show. What was not wanted is zero.
struct Pixel {
  Mask hit;
  Floats depth;
  Ints element, instance;
  Vec3 normal, barycentrics;
  Vec3 rgb;  ///< linear
};

/// Every lane shows an element of `draw`.
RASTRUM_RULE void shade(const rules::Uniforms& uniforms, rules::Wants wants, const rules::View& view,
                        const Draw& draw, const Fragment& f, Pixel& p) {
  using rules::ShadingMode;
  const rules::MeshArrays& mesh = uniforms.meshes[draw.mesh];
  const rules::Style& style = uniforms.style;
  if (wants.surface) {
    const bool painted =
        wants.color && (style.shading == ShadingMode::lit || style.shading == ShadingMode::unlit);
    const Surface s = surface_at(draw, mesh, minus_unsigned(f.id, draw.first_id), f.x, f.y, painted);
    p.barycentrics = s.weights.at;
    if (painted) p.rgb = base_color(*uniforms.tables, mesh, s, draw.points).rgb;
    if (wants.normals) {
      const SurfaceNormal normal = normal_at(draw, mesh, s, style.flat);
      p.normal = style.camera_normals ? view.world_to_camera * normal.world : normal.world;
      if (wants.color && style.shading == ShadingMode::lit)
        p.rgb = lit_color(style, view, draw, p.rgb, normal, s.weights.counter_clockwise);
    }
  }
  if (!wants.color) return;
  if (style.shading == ShadingMode::normals) p.rgb = normal_color(*uniforms.tables, p.normal);
  if (style.shading == ShadingMode::ids) p.rgb = id_color(*uniforms.tables, f.id);
  if (style.shading == ShadingMode::depth) p.rgb = depth_color(*uniforms.tables, view, p.depth);
}

/// Lanes that show different draws take turns, as in a GPU's waterfall loop. `draw` is where to look first:
/// null, or what an earlier call for this view left there.
RASTRUM_RULE Pixel resolve_fragment(const rules::Uniforms& uniforms, rules::Wants wants,
                                    const rules::View& view, const Fragment& f, const Draw*& draw) {
  const Vec3 zero = vec3(0, 0, 0);
  const Pixel background{
      less(f.depth_bits, splat(rules::clear_depth)), zero.x, splat(-1), splat(-1), zero, zero, zero};
  Pixel out = background;
  for (Mask left = out.hit; any(left);) {
    const auto id = static_cast<uint32_t>(first_of(left, f.id));
    if (draw == nullptr || id - draw->first_id >= draw->element_count) draw = &draw_of(uniforms, view, id);
    const Ints element = minus_unsigned(f.id, draw->first_id);
    const Mask own = both(left, less_unsigned(element, draw->element_count));
    out.depth = select(own, decode_depth(f.depth_bits, draw->transform.depth_flip), out.depth);
    out.element = select(own, element, out.element);
    out.instance = select(own, splat(draw->instance), out.instance);
    if (wants.surface || wants.color) {
      // The other lanes repeat the first, so that whatever they look up is there.
      const auto filled = [&](Ints value) { return select(own, value, splat(first_of(own, value))); };
      Pixel p = background;
      p.depth = out.depth;
      shade(uniforms, wants, view, *draw,
            any(negated(own)) ? Fragment{f.depth_bits, filled(f.id), filled(f.x), filled(f.y)} : f, p);
      out.normal = select(own, p.normal, out.normal);
      out.barycentrics = select(own, p.barycentrics, out.barycentrics);
      out.rgb = select(own, p.rgb, out.rgb);
    }
    left = but_not(left, own);
  }
  return out;
}

/// `at` is the lanes' place in the layers, with the methods read(layer) and write(layer, value).
template <class Place>
RASTRUM_RULE void write_layers(const rules::Uniforms& uniforms, const rules::Targets& t, const Pixel& p,
                               const Place& at) {
  if (t.depth != nullptr) at.write(t.depth, p.depth);
  if (t.ids != nullptr) at.write(t.ids, p.element);
  if (t.instances != nullptr) at.write(t.instances, p.instance);
  if (t.mask != nullptr) at.write(t.mask, p.hit);
  if (t.barycentrics != nullptr) at.write(t.barycentrics, p.barycentrics);
  if (t.normals != nullptr) at.write(t.normals, p.normal);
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
