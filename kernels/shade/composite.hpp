#pragma once

// Translucent surfaces, composited from front to back as depth peeling finds them (Everitt, "Interactive
// order-independent transparency", 2001). Their order is that of their keys, so it is exact at every sample.
// The CPU's tiles find all layers in one pass, and blend them by the same rules.

#include "raster/rules/key.hpp"
#include "shade/targets.hpp"

namespace rastrum::rules {

/// One colour sample of each pixel of a batch, between two layers.
struct Compositing {
  Targets targets;  ///< the colour and its sums, and the layer that was just resolved
  Rgba background;
  size_t pixel_count;
  const Key* opaque;  ///< the nearest surface that hides all
  Key* keys;          ///< the layer that was just drawn; then what the next one has to beat
  Key* peeled;        ///< the last layer taken; empty_key once the pixel is finished
  Vec3* light;        ///< the sum so far
  Vec3* through;      ///< the share of the next layer that shows
  bool is_start;      ///< there is no layer yet
  bool was_peeled;    ///< at the start, `peeled` holds surfaces that are to be left out
  bool has_groups;    ///< each array of keys has a second plane
};

/// Light that is dimmed to this is below a twentieth of the darkest step of 8-bit sRGB.
inline constexpr float least_through = 0x1p-16F;

/// What a colour sample shows in front of the background.
struct SampleLight {
  Vec3 light;
  float hits;  ///< the share of the background that it hides

  RASTRUM_RULE int32_t alone(const ColorTables& tables, Rgba background) const {
    return over_background(tables, light, hits, 1, background);
  }

  /// Here the hits are in fixed point too.
  RASTRUM_RULE ColorSum to_sum() const {
    ColorSum sum = samples_of(light, 1);
    sum.hits = round_to_int(saturate(hits) * ColorSum::one);
    return sum;
  }

  static RASTRUM_RULE int32_t mean(const ColorTables& tables, const ColorSum& sum, int32_t count,
                                   Rgba background) {
    return over_background(tables, light_of(sum), to_float(sum.hits) / ColorSum::one, count, background);
  }
};

/// The layers of a colour sample so far.
struct Blend {
  Vec3 light{}, through{1, 1, 1};

  RASTRUM_RULE void add(Vec3 own_light, Vec3 own_through) {
    light = light + through * own_light;
    through = through * own_through;
  }

  RASTRUM_RULE bool is_spent() const { return !(longest(through) > least_through); }

  /// One alpha cannot hold a tint, so the tinted part of the background, or of white where that is clear,
  /// counts as the surfaces' own light.
  RASTRUM_RULE SampleLight finish(LinearColor back, bool hides_all) const {
    const Vec3 left = hides_all ? Vec3{} : through;
    const float clear = lesser(lesser(left.x, left.y), left.z);
    return {light + (left - vec3(clear, clear, clear)) *
                        (back.rgb * back.alpha + vec3(1, 1, 1) * (1 - back.alpha)),
            1 - clear};
  }
};

RASTRUM_RULE void finish_pixel(const ColorTables& tables, const Compositing& c, size_t pixel,
                               const SampleLight& own) {
  c.keys[pixel] = c.peeled[pixel] = empty_key;
  const Targets& t = c.targets;
  if (t.sums == nullptr) {
    t.color[pixel] = rgba_of(own.alone(tables, c.background));
    return;
  }
  const ColorSum sum = t.sums[pixel] = t.sample == 0 ? own.to_sum() : own.to_sum() + t.sums[pixel];
  if (t.color != nullptr)
    t.color[pixel] = rgba_of(SampleLight::mean(tables, sum, t.sample_count, c.background));
}

/// Takes one pixel a layer further. Returns whether it needs another.
RASTRUM_RULE bool composite_pixel(const ColorTables& tables, const Compositing& c, size_t pixel) {
  Blend blend;
  Key key = c.is_start && c.was_peeled ? c.peeled[pixel] : 0;
  if (!c.is_start) {
    if (c.peeled[pixel] == empty_key) return false;
    key = c.keys[pixel];
    blend = {c.light[pixel], c.through[pixel]};
    if (key != empty_key) blend.add(c.targets.light[pixel], c.targets.through[pixel]);
  }
  const size_t group = c.pixel_count + pixel;
  const Key own_group =
      !c.has_groups ? 0 : (!c.is_start ? c.keys[group] : (c.was_peeled ? c.peeled[group] : 0));
  const bool is_opaque =
      key != empty_key && key == c.opaque[pixel] && (!c.has_groups || own_group == c.opaque[group]);
  const bool is_hidden = blend.is_spent() || is_opaque;
  if (key == empty_key || is_hidden) {
    finish_pixel(tables, c, pixel, blend.finish(decode(tables, word_of(c.background)), is_hidden));
    return false;
  }
  c.peeled[pixel] = key;
  c.keys[pixel] = c.opaque[pixel];
  if (c.has_groups) {
    c.peeled[group] = own_group;
    c.keys[group] = c.opaque[group];
  }
  c.light[pixel] = blend.light;
  c.through[pixel] = blend.through;
  return true;
}

}  // namespace rastrum::rules
