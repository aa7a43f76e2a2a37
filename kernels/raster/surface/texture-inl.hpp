// Trilinear filtering in linear light (Williams, "Pyramidal parametrics", 1983).

#ifndef RASTRUM_RASTER_SURFACE_TEXTURE_INL_HPP
#define RASTRUM_RASTER_SURFACE_TEXTURE_INL_HPP

#include "geometry/color-inl.hpp"
#include "geometry/packed/look_up.hpp"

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
  Pair upper, lower;  ///< their indices
  Floats across, down;
};

/// `uv` is wrapped, and (0, 0) is the top-left corner.
RASTRUM_RULE TexelQuad locate_quad(const rules::Texture& t, Ints level, Vec2 uv, Mask nearest) {
  const Ints width = greater(splat(t.width) >> level, splat(1)),
             height = greater(splat(t.height) >> level, splat(1));
  const TexelPair x = texels_around(uv.x, width, t.wrap_u, nearest),
                  y = texels_around(uv.y, height, t.wrap_v, nearest);
  const Ints start = look_up(t.level_starts, level), upper = start + y.first * width,
             lower = start + y.second * width;
  return {{upper + x.first, upper + x.second}, {lower + x.first, lower + x.second}, x.weight, y.weight};
}

/// The texels that one sample reads.
struct TrilinearTexels {
  TexelQuad quads[2];  ///< in the finer level, and in the coarser one if any lane has a share of that
  Floats coarse_share;

  RASTRUM_RULE bool has_two_levels() const { return any(less(splat(0.0F), coarse_share)); }
};

/// `across` and `down` are how far the coordinates move from one pixel to the next.
RASTRUM_RULE void locate_texels(const rules::Texture& t, Vec2 uv, Vec2 across, Vec2 down,
                                TrilinearTexels& out) {
  const auto squared_texels = [&](Vec2 step) {
    const Floats x = step.x * static_cast<float>(t.width), y = step.y * static_cast<float>(t.height);
    return x * x + y * y;
  };
  const Floats one = splat(1.0F),
               size = clamp(greater(squared_texels(across), squared_texels(down)), one, splat(1e30F));
  // A float's bits are its base-2 logarithm to within 0.09.
  const Floats level =
      lesser(to_float(bits_of(size) - bits_of(one)) * 0x1p-24F, to_float(splat(t.levels - 1)));
  const Floats finer = round_down(level);
  const Mask nearest = at_most(size, splat(t.magnify_nearest ? 1.0F : 0.0F));
  uv = {wrap_coordinate(uv.x, t.wrap_u), wrap_coordinate(uv.y, t.wrap_v)};
  const auto locate = [&](Floats whole_level, TexelQuad& quad) RASTRUM_INLINE {
    quad = locate_quad(t, round_to_int(whole_level), uv, nearest);
    prefetch(t.texels, quad.upper.first);
    prefetch(t.texels, quad.lower.first);
  };
  out.coarse_share = level - finer;
  locate(finer, out.quads[0]);
  if (out.has_two_levels()) locate(select(less(finer, level), finer + one, finer), out.quads[1]);
}

/// Must precede the reading of texels that lie in a prepared file.
RASTRUM_RULE void check_texels([[maybe_unused]] const rules::Texture& t,
                               [[maybe_unused]] const TrilinearTexels& f) {
#ifndef __CUDA_ARCH__
  if (t.file == nullptr) return;
  // A quad starts with the indices of its four texels.
  for (int level = 0; level < (f.has_two_levels() ? 2 : 1); ++level)
    packed::check_texels(
        t, {reinterpret_cast<const int32_t*>(&f.quads[level]), 2 * sizeof(Pair) / sizeof(int32_t)});
#endif
}

template <class Tables>
RASTRUM_RULE LinearColor bilinear(const Tables& tables, const rules::Texture& t, const TexelQuad& q) {
  const Pair upper = gather_pair(t.texels, q.upper.first, q.upper.second),
             lower = gather_pair(t.texels, q.lower.first, q.lower.second);
  return mix(mix(decode(tables, upper.first), decode(tables, upper.second), q.across),
             mix(decode(tables, lower.first), decode(tables, lower.second), q.across), q.down);
}

template <class Tables>
RASTRUM_RULE LinearColor trilinear(const Tables& tables, const rules::Texture& t, const TrilinearTexels& f) {
  const LinearColor fine = bilinear(tables, t, f.quads[0]);
  return f.has_two_levels() ? mix(fine, bilinear(tables, t, f.quads[1]), f.coarse_share) : fine;
}

}  // namespace RASTRUM_LANES

#endif
