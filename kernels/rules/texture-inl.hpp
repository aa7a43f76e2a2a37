// Trilinear filtering in linear light (Williams, "Pyramidal parametrics", 1983).

#ifndef RASTRUM_RULES_TEXTURE_INL_HPP
#define RASTRUM_RULES_TEXTURE_INL_HPP

#include "rules/mesh.hpp"

namespace RASTRUM_LANES {

/// Brings a coordinate into [0, 1].
RASTRUM_RULE Floats wrap_coordinate(Floats u, rules::Wrapping wrapping) {
  switch (wrapping) {
    case rules::Wrapping::repeat:
      u = u - round_down(u);
      break;
    case rules::Wrapping::mirror:
      u = u - 2.0F * round_down(u * 0.5F);
      u = lesser(u, 2.0F - u);
      break;
    case rules::Wrapping::clamp:
      break;
  }
  return saturate(u);
}

/// The two texels on either side of a coordinate along one axis, and the weight of the second.
struct TexelPair {
  Ints first, second;
  Floats weight;
};

RASTRUM_RULE TexelPair texels_around(Floats u, Ints size, rules::Wrapping wrapping, Mask nearest) {
  const Floats x = u * to_float(size) - select(nearest, splat(0.0F), splat(0.5F)), before = round_down(x);
  const Ints last = size - splat(1), first = lesser(round_to_int(before), last), zero = splat(0);
  const bool repeats = wrapping == rules::Wrapping::repeat;
  return {select(less(first, zero), repeats ? last : zero, first),
          select(equal(first, last), repeats ? zero : last, first + splat(1)),
          select(nearest, splat(0.0F), x - before)};
}

/// The four texels around a place in one level, and where it lies between them.
struct TexelQuad {
  Pair upper, lower;
  Floats across, down;
};

/// `uv` is wrapped, and (0, 0) is the top-left corner.
RASTRUM_RULE TexelQuad fetch_quad(const rules::Texture& t, Ints level, Vec2 uv, Mask nearest) {
  const Ints width = greater(splat(t.width) >> level, splat(1)),
             height = greater(splat(t.height) >> level, splat(1));
  const TexelPair x = texels_around(uv.x, width, t.wrap_u, nearest),
                  y = texels_around(uv.y, height, t.wrap_v, nearest);
  const Ints start = look_up(t.level_starts, level), upper = start + y.first * width,
             lower = start + y.second * width;
  return {gather_pair(t.texels, upper + x.first, upper + x.second),
          gather_pair(t.texels, lower + x.first, lower + x.second), x.weight, y.weight};
}

RASTRUM_RULE LinearColor bilinear(const rules::ColorTables& tables, const TexelQuad& q) {
  return mix(mix(decode(tables, q.upper.first), decode(tables, q.upper.second), q.across),
             mix(decode(tables, q.lower.first), decode(tables, q.lower.second), q.across), q.down);
}

/// `across` and `down` are how far the coordinates move from one pixel to the next.
RASTRUM_RULE LinearColor sample_texture(const rules::ColorTables& tables, const rules::Texture& t, Vec2 uv,
                                        Vec2 across, Vec2 down) {
  const auto squared_texels = [&](Vec2 step) {
    const Floats x = step.x * static_cast<float>(t.width), y = step.y * static_cast<float>(t.height);
    return x * x + y * y;
  };
  const Floats one = splat(1.0F),
               footprint = clamp(greater(squared_texels(across), squared_texels(down)), one, splat(1e30F));
  // A float's bits are its base-2 logarithm to within 0.09.
  const Floats level =
      lesser(to_float(bits_of(footprint) - bits_of(one)) * 0x1p-24F, to_float(splat(t.levels - 1)));
  const Floats finer = round_down(level);
  const Mask nearest = at_most(footprint, splat(t.magnify_nearest ? 1.0F : 0.0F)),
             between = less(finer, level);
  uv = {wrap_coordinate(uv.x, t.wrap_u), wrap_coordinate(uv.y, t.wrap_v)};
  const TexelQuad fine = fetch_quad(t, round_to_int(finer), uv, nearest);
  if (!any(between)) return bilinear(tables, fine);
  const TexelQuad coarse = fetch_quad(t, round_to_int(select(between, finer + one, finer)), uv, nearest);
  return mix(bilinear(tables, fine), bilinear(tables, coarse), level - finer);
}

}  // namespace RASTRUM_LANES

#endif
