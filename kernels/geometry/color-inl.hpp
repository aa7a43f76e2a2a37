// Between 8-bit sRGB and linear light, and the mean of a pixel's samples.

#ifndef RASTRUM_GEOMETRY_COLOR_INL_HPP
#define RASTRUM_GEOMETRY_COLOR_INL_HPP

#include "simd/gather.hpp"

namespace RASTRUM_LANES {

struct LinearColor {
  Vec3 rgb;
  Floats alpha;
};

RASTRUM_RULE LinearColor operator+(LinearColor a, LinearColor b) {
  return {a.rgb + b.rgb, a.alpha + b.alpha};
}
RASTRUM_RULE LinearColor operator*(LinearColor a, LinearColor b) {
  return {a.rgb * b.rgb, a.alpha * b.alpha};
}
RASTRUM_RULE LinearColor operator*(LinearColor a, Floats s) { return {a.rgb * s, a.alpha * s}; }

RASTRUM_RULE LinearColor select(Mask mask, LinearColor yes, LinearColor no) {
  return {select(mask, yes.rgb, no.rgb), select(mask, yes.alpha, no.alpha)};
}

RASTRUM_RULE LinearColor mix(LinearColor a, LinearColor b, Floats t) { return a * (1.0F - t) + b * t; }

RASTRUM_RULE Floats saturate(Floats value) { return clamp(value, splat(0.0F), splat(1.0F)); }

RASTRUM_RULE Ints byte_of(Ints word, int index) { return shift_right(word, 8 * index) & splat(255); }

RASTRUM_RULE Ints to_byte(Floats unit) { return round_to_int(saturate(unit) * 255.0F); }

RASTRUM_RULE Vec3 decode(const rules::ColorTables& tables, Ints r, Ints g, Ints b) {
  return {look_up(tables.to_linear, r), look_up(tables.to_linear, g), look_up(tables.to_linear, b)};
}

RASTRUM_RULE Floats alpha_of(Ints word) { return to_float(shift_right_unsigned(word, 24)) * (1.0F / 255); }

RASTRUM_RULE LinearColor decode(const rules::ColorTables& tables, Ints word) {
  return {look_up_bytes(tables.to_linear, word), alpha_of(word)};
}

/// In place of the tables, where only the alpha is wanted.
struct AlphaOnly {};

RASTRUM_RULE LinearColor decode(AlphaOnly /*tables*/, Ints word) { return {vec3(0, 0, 0), alpha_of(word)}; }

RASTRUM_RULE Ints encode(const rules::ColorTables& tables, LinearColor c) {
  const auto channel = [&](Floats value) {
    return gather(tables.from_root,
                  round_to_int(square_root(saturate(value)) * float{rules::ColorTables::steps}));
  };
  return channel(c.rgb.x) | shift_left(channel(c.rgb.y), 8) | shift_left(channel(c.rgb.z), 16) |
         shift_left(to_byte(c.alpha), 24);
}

/// The colour samples that hit something, in fixed point: integers add up the same in any order.
struct ColorSum {
  static constexpr float one = 1 << 20;
  Ints r, g, b, hits;
};

RASTRUM_RULE ColorSum operator+(const ColorSum& a, const ColorSum& b) {
  return {a.r + b.r, a.g + b.g, a.b + b.b, a.hits + b.hits};
}

RASTRUM_RULE ColorSum samples_of(Vec3 rgb, Ints count) {
  const auto fixed = [&](Floats value) { return round_to_int(saturate(value) * ColorSum::one) * count; };
  return {fixed(rgb.x), fixed(rgb.y), fixed(rgb.z), count};
}

/// The mean of `count` samples, of which `hits` add the light `front`. The background counts by its alpha, so
/// a clear one leaves no fringe.
RASTRUM_RULE Ints over_background(const rules::ColorTables& tables, Vec3 front, Floats hits, int32_t count,
                                  rules::Rgba background) {
  const Mask hit = less(splat(0.0F), hits);
  if (!any(hit)) return splat(word_of(background));
  const rules::LinearColor back = rules::decode(tables, word_of(background));
  const Floats back_weight = (static_cast<float>(count) - hits) * back.alpha, weight = hits + back_weight;
  const LinearColor mean{(front + Vec3::all(back.rgb) * back_weight) * (1.0F / weight),
                         weight / static_cast<float>(count)};
  return select(hit, encode(tables, mean), splat(word_of(background)));
}

RASTRUM_RULE Vec3 light_of(const ColorSum& sum) {
  return Vec3{to_float(sum.r), to_float(sum.g), to_float(sum.b)} * splat(1 / ColorSum::one);
}

RASTRUM_RULE Ints blend(const rules::ColorTables& tables, const ColorSum& sum, int32_t count,
                        rules::Rgba background) {
  return over_background(tables, light_of(sum), to_float(sum.hits), count, background);
}

}  // namespace RASTRUM_LANES

#endif
