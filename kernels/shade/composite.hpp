#pragma once

// Translucent surfaces, composited from front to back as depth peeling finds them (Everitt, "Interactive
// order-independent transparency", 2001). Their order is that of their keys, so it is exact at every sample.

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

RASTRUM_RULE void finish_pixel(const ColorTables& tables, const Compositing& c, size_t pixel, Vec3 light,
                               Vec3 through) {
  c.keys[pixel] = c.peeled[pixel] = empty_key;
  // One alpha cannot hold a tint, so the tinted part of the background, or of white where that is clear,
  // counts as the surfaces' own light.
  const float clear = lesser(lesser(through.x, through.y), through.z), hits = 1 - clear;
  const LinearColor back = decode(tables, word_of(c.background));
  light = light +
          (through - vec3(clear, clear, clear)) * (back.rgb * back.alpha + vec3(1, 1, 1) * (1 - back.alpha));
  const Targets& t = c.targets;
  if (t.sums == nullptr) {
    t.color[pixel] = rgba_of(over_background(tables, light, hits, 1, c.background));
    return;
  }
  // Here the hits are in fixed point too.
  ColorSum sum = samples_of(light, 1);
  sum.hits = round_to_int(saturate(hits) * ColorSum::one);
  t.sums[pixel] = sum = t.sample == 0 ? sum : sum + t.sums[pixel];
  if (t.color != nullptr)
    t.color[pixel] = rgba_of(over_background(tables, light_of(sum), to_float(sum.hits) / ColorSum::one,
                                             t.sample_count, c.background));
}

/// Takes one pixel a layer further. Returns whether it needs another.
RASTRUM_RULE bool composite_pixel(const ColorTables& tables, const Compositing& c, size_t pixel) {
  Vec3 light{}, through{1, 1, 1};
  Key key = c.is_start && c.was_peeled ? c.peeled[pixel] : 0;
  if (!c.is_start) {
    if (c.peeled[pixel] == empty_key) return false;
    key = c.keys[pixel];
    light = c.light[pixel];
    through = c.through[pixel];
    if (key != empty_key) {
      light = light + through * c.targets.light[pixel];
      through = through * c.targets.through[pixel];
    }
  }
  const size_t group = c.pixel_count + pixel;
  const Key own_group =
      !c.has_groups ? 0 : (!c.is_start ? c.keys[group] : (c.was_peeled ? c.peeled[group] : 0));
  const bool is_opaque =
      key != empty_key && key == c.opaque[pixel] && (!c.has_groups || own_group == c.opaque[group]);
  const bool is_hidden = !(longest(through) > least_through) || is_opaque;
  if (key == empty_key || is_hidden) {
    finish_pixel(tables, c, pixel, light, is_hidden ? Vec3{} : through);
    return false;
  }
  c.peeled[pixel] = key;
  c.keys[pixel] = c.opaque[pixel];
  if (c.has_groups) {
    c.peeled[group] = own_group;
    c.keys[group] = c.opaque[group];
  }
  c.light[pixel] = light;
  c.through[pixel] = through;
  return true;
}

}  // namespace rastrum::rules
