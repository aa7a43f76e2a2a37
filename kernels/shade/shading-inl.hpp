// The colour of a sample, in linear light.

#ifndef RASTRUM_SHADE_SHADING_INL_HPP
#define RASTRUM_SHADE_SHADING_INL_HPP

#include "raster/rules/cube-inl.hpp"
#include "raster/surface/base_color-inl.hpp"

namespace RASTRUM_LANES {

/// A key light from the upper left, a cool fill, a sky, and the key's soft highlight (Blinn, "Models of light
/// reflection for computer synthesized pictures", 1977). `n` is in camera space.
RASTRUM_RULE Vec3 light(Vec3 base, Vec3 n) {
  const auto facing = [&](Vec3 direction) { return greater(dot(n, direction), splat(0.0F)); };
  const Floats key = facing(vec3(-0.561F, 0.601F, 0.569F)), fill = facing(vec3(0.811F, -0.051F, 0.583F));
  const Floats sky = 0.07F + 0.04F * n.y + 0.06F * greater(n.z, splat(0.0F));
  Floats highlight = facing(vec3(-0.3167F, 0.3393F, 0.8858F));
  // Below 0.1 the power is lost in every sum, and on its way to denormal numbers, which are slow.
  highlight = greater(highlight, splat(0.1F));
  for (int squaring = 0; squaring < 5; ++squaring) highlight = highlight * highlight;
  const Vec3 lights =
      vec3(0.92F, 0.89F, 0.84F) * key + vec3(0.15F, 0.18F, 0.23F) * fill + Vec3{sky, sky, sky};
  return base * lights + vec3(0.07F, 0.07F, 0.07F) * highlight;
}

/// A normal in camera space, as the lights meet it. A panorama's turn with each ray, or half of it would be
/// dark.
RASTRUM_RULE Vec3 under_lights(const rules::View& view, int32_t cube_face, Ints x, Ints y, Vec3 n) {
  if (!view.panoramic) return n;
  const Vec3 ray = from_cube_face(cube_face, ray_at(view, x, y)),
             back = normalized({0.0F - ray.x, ray.y, ray.z});
  const Vec3 right = normalized({back.z, splat(0.0F), 0.0F - back.x});
  return {dot(n, right), dot(n, cross(back, right)), dot(n, back)};
}

/// `n` is as under_lights() gives it. Both sides are lit, also where a file's normals disagree with its
/// winding.
RASTRUM_RULE Vec3 lit_color(const rules::Style& style, const Draw& draw, Vec3 base,
                            const SurfaceNormal& normal, Vec3 n, Mask counter_clockwise) {
  const Mask back = draw.front_sign < 0 ? negated(counter_clockwise) : counter_clockwise;
  const Mask away = draw.points ? less(n.z, splat(0.0F))
                                : either(but_not(back, normal.opposed), but_not(normal.opposed, back));
  const Vec3 lit =
      light(style.wireframe ? base * splat(0.4F) : base, n * select(away, splat(-1.0F), splat(1.0F)));
  return draw.points ? select(is_zero(normal.direction), base, lit) : lit;
}

/// What a surface adds to its pixel, and the share of the light behind it that it lets through.
struct Radiance {
  Vec3 light, through;
};

/// For a mesh with a finish. `shaded` is its colour under the lights, if there are any, and `glow` its
/// emissive texture's. `facing` is the cosine of its normal with the viewing axis. Only what `is_translucent`
/// lets light through.
RASTRUM_RULE Radiance apply_finish(const rules::Style& style, const rules::MaterialData& material,
                                   const LinearColor& base, Vec3 shaded, Vec3 glow, Floats facing,
                                   bool is_translucent) {
  const Floats one = splat(1.0F), passed = glass_passes(style, one - lesser(magnitude(facing), one));
  const Floats glass = passed * (is_translucent ? material.transmission : 0.0F);
  const Floats alpha = is_translucent ? opacity_of(material, base.alpha) : one;
  const Vec3 tint{saturate(base.rgb.x), saturate(base.rgb.y), saturate(base.rgb.z)};
  return {
      ((material.unlit ? base.rgb : shaded) * (one - glass) + Vec3::all(material.emissive) * glow) * alpha,
      vec3(1, 1, 1) * (one - alpha) + tint * (alpha * glass)};
}

/// A hash, with no channel so dark or so bright that it is taken for a background.
RASTRUM_RULE Vec3 id_color(const rules::ColorTables& tables, Ints id) {
  Ints hash = times_unsigned(minus_unsigned(id, UINT32_MAX), 0x9E3779B1U);
  hash = times_unsigned(hash ^ shift_right_unsigned(hash, 15), 0x85EBCA6BU);
  hash = hash ^ shift_right_unsigned(hash, 13);
  const auto channel = [&](int index) { return splat(48) + shift_right(byte_of(hash, index) * splat(3), 2); };
  return decode(tables, channel(0), channel(1), channel(2));
}

RASTRUM_RULE Vec3 normal_color(const rules::ColorTables& tables, Vec3 normal) {
  const Vec3 n = normal * splat(0.5F) + vec3(0.5F, 0.5F, 0.5F);
  return decode(tables, to_byte(n.x), to_byte(n.y), to_byte(n.z));
}

RASTRUM_RULE Vec3 depth_color(const rules::ColorTables& tables, const rules::View& view, Floats depth) {
  const Ints grey =
      to_byte(0.94F - 0.84F * saturate((depth - view.nearest) / (view.farthest - view.nearest)));
  return decode(tables, grey, grey, grey);
}

}  // namespace RASTRUM_LANES

#endif
