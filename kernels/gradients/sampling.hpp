#pragma once

// Filtered texture look-ups, and the way back.

#include "device/sums.hpp"
#include "gradients/footprint.hpp"

namespace rastrum::gradients {

enum class Filter : int32_t { nearest, linear, linear_mipmap_nearest, linear_mipmap_linear };

inline constexpr int most_levels = 16;

/// What one pixel reads.
struct Lookup {
  int32_t face;
  CubeFootprint on_cube;
  Footprint footprint;
  Detail detail;
  int32_t level;
  float blend;  ///< the share of the next level
  bool blends;  ///< that share follows the level of detail, and is not held at an end
};

struct Sampler {
  const float* levels[most_levels];
  int32_t level_count;
  LevelShape base;
  uint32_t channels;
  bool shared;  ///< one texture serves all views
  Filter filter;
  Images images;
  const float* uv;
  const float* uv_da;  ///< may be null
  const float* bias;   ///< may be null

  RASTRUM_RULE bool is_cube() const { return base.boundary == Boundary::cube; }
  RASTRUM_RULE uint32_t coordinates() const { return is_cube() ? 3 : 2; }
  RASTRUM_RULE LevelShape shape_of(int32_t level) const {
    return {greater(base.width >> level, 1), greater(base.height >> level, 1), base.boundary};
  }
  /// The place in a level of the first value of a pixel's texture.
  RASTRUM_RULE size_t start_of(int32_t level, uint32_t pixel) const {
    if (shared) return 0;
    return size_t{images.view_of(pixel)} * (is_cube() ? 6 : 1) * shape_of(level).width *
           shape_of(level).height * channels;
  }

  /// Returns false for coordinates that are not finite, or no direction.
  RASTRUM_RULE bool place(uint32_t pixel, Lookup& out) const {
    const float* at = uv + size_t{pixel} * coordinates();
    const float* da = uv_da != nullptr ? uv_da + size_t{pixel} * coordinates() * 2 : nullptr;
    const auto step = [&](int axis) {
      return da == nullptr ? Vec3{} : Vec3{da[axis], da[2 + axis], is_cube() ? da[4 + axis] : 0};
    };
    const Vec3 point{at[0], at[1], is_cube() ? at[2] : 1}, by_x = step(0), by_y = step(1);
    if (!is_finite(point) || is_zero(point)) return false;
    out.footprint = {{point.x, point.y}, {by_x.x, by_x.y}, {by_y.x, by_y.y}};
    if (!is_cube()) return true;
    out.face = cube_map_face_of(point);
    out.on_cube = {to_cube_map_face(out.face, point), to_cube_map_face(out.face, by_x),
                   to_cube_map_face(out.face, by_y)};
    out.footprint = flatten(out.on_cube);
    return true;
  }

  RASTRUM_RULE bool look_up(uint32_t pixel, Lookup& out) const {
    out = {};
    if (!place(pixel, out)) return false;
    if (level_count == 1) return true;
    if (uv_da != nullptr) out.detail = detail_of(out.footprint, to_float(base.width), to_float(base.height));
    const float last = to_float(level_count - 1),
                wanted = out.detail.level + (bias != nullptr ? bias[pixel] : 0),
                level = clamp(wanted, 0.0F, last);
    out.blends = filter == Filter::linear_mipmap_linear && wanted >= 0 && wanted < last;
    out.level = static_cast<int32_t>(out.blends ? level : level + 0.5F);
    out.blend = out.blends ? level - to_float(out.level) : 0;
    return true;
  }

  RASTRUM_RULE TexelTaps taps_of(const Lookup& lookup, int32_t level) const {
    return filter == Filter::nearest ? nearest_tap(base, lookup.face, lookup.footprint.uv)
                                     : bilinear_taps(shape_of(level), lookup.face, lookup.footprint.uv);
  }
};

/// For each pixel.
struct SampleTexture {
  Sampler in;
  float* out;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    float* values = out + size_t{pixel} * in.channels;
    Lookup lookup;
    if (!in.look_up(pixel, lookup)) return clear(values, in.channels);
    for (int32_t next = 0; next < (lookup.blend > 0 ? 2 : 1); ++next) {
      const TexelTaps taps = in.taps_of(lookup, lookup.level + next);
      const float* texels = in.levels[lookup.level + next] + in.start_of(lookup.level + next, pixel);
      for (uint32_t channel = 0; channel < in.channels; ++channel) {
        float sum = 0;
        RASTRUM_UNROLLED
        for (int i = 0; i < 4; ++i)
          sum += taps.texels[i] != no_texel
                     ? taps.weights[i] * texels[size_t{taps.texels[i]} * in.channels + channel]
                     : 0;
        values[channel] =
            canonical(next == 0 ? sum : values[channel] + (sum - values[channel]) * lookup.blend);
      }
    }
  }
};

/// For each pixel. Any result may be null.
struct FindLookupGradients {
  Sampler in;
  const float* grad_out;
  float* grad_uv;
  float* grad_uv_da;
  float* grad_bias;

  /// Of one level: the loss's part in it, and that part's derivatives by u and v.
  RASTRUM_RULE Vec3 through_level(const Lookup& lookup, int32_t level, uint32_t pixel) const {
    const TexelTaps taps = in.taps_of(lookup, level);
    const float* texels = in.levels[level] + in.start_of(level, pixel);
    Vec3 total{};
    RASTRUM_UNROLLED
    for (int i = 0; i < 4; ++i) {
      float part = 0;
      for (uint32_t channel = 0; taps.texels[i] != no_texel && channel < in.channels; ++channel)
        part += grad_out[size_t{pixel} * in.channels + channel] *
                texels[size_t{taps.texels[i]} * in.channels + channel];
      total = total + Vec3{taps.weights[i], taps.by_u[i], taps.by_v[i]} * part;
    }
    return total;
  }

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    CubeFootprint g{};
    float of_level = 0;
    if (Lookup lookup; in.look_up(pixel, lookup)) {
      Vec3 total = through_level(lookup, lookup.level, pixel);
      if (lookup.blends) {
        const Vec3 step = through_level(lookup, lookup.level + 1, pixel) - total;
        of_level = step.x;
        total = total + step * lookup.blend;
      }
      const Detail& d = lookup.detail;
      g = {{total.y, total.z, 0},
           Vec3{d.by_x.x, d.by_x.y, 0} * of_level,
           Vec3{d.by_y.x, d.by_y.y, 0} * of_level};
      if (in.is_cube()) {
        g = pull_back(lookup.on_cube, {{g.at.x, g.at.y}, {g.by_x.x, g.by_x.y}, {g.by_y.x, g.by_y.y}});
        g = {from_cube_map_face(lookup.face, g.at), from_cube_map_face(lookup.face, g.by_x),
             from_cube_map_face(lookup.face, g.by_y)};
      }
    }
    const size_t first = size_t{pixel} * in.coordinates();
    const auto put = [&](float* target, size_t stride, Vec3 v) {
      target[0] = canonical(v.x);
      target[stride] = canonical(v.y);
      if (in.is_cube()) target[2 * stride] = canonical(v.z);
    };
    if (grad_uv != nullptr) put(grad_uv + first, 1, g.at);
    if (grad_uv_da != nullptr) {
      put(grad_uv_da + 2 * first, 2, g.by_x);
      put(grad_uv_da + 2 * first + 1, 2, g.by_y);
    }
    if (grad_bias != nullptr) grad_bias[pixel] = canonical(of_level);
  }
};

/// For each pixel. It adds to a sum for each value of each level.
struct SumTexelGradients {
  Sampler in;
  const float* grad_out;
  size_t level_starts[most_levels];
  Sums sums;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics atomics) const {
    const float* g = grad_out + size_t{pixel} * in.channels;
    // A background that is masked away is often most of the pixels.
    bool matters = false;
    for (uint32_t channel = 0; channel < in.channels; ++channel) matters = matters || g[channel] != 0;
    Lookup lookup;
    if (!matters || !in.look_up(pixel, lookup)) return;
    for (int32_t next = 0; next < (lookup.blend > 0 ? 2 : 1); ++next) {
      const TexelTaps taps = in.taps_of(lookup, lookup.level + next);
      const size_t start = level_starts[lookup.level + next] + in.start_of(lookup.level + next, pixel);
      const double share = next == 0 ? 1 - lookup.blend : lookup.blend;
      for (int i = 0; i < 4; ++i) {
        for (uint32_t channel = 0; taps.texels[i] != no_texel && channel < in.channels; ++channel)
          sums.add(start + size_t{taps.texels[i]} * in.channels + channel,
                   share * taps.weights[i] * g[channel], atomics);
      }
    }
  }
};

}  // namespace rastrum::gradients
