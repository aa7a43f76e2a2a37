#pragma once

// Vertex attributes at pixels, and the way back.

#include "gradients/sums.hpp"

namespace rastrum::gradients {

/// One channel over a triangle: base + u by_u + v by_v. In this form a constant comes out exactly.
struct Ramp {
  float base, by_u, by_v;
};

struct Attributes {
  const float* values;
  uint32_t channels;
  IndexedMesh mesh;
  Rast rast;
  const float* rast_db;    ///< null unless there are derivatives
  const int32_t* derived;  ///< the channels whose derivatives are wanted; null for the first ones in order
  uint32_t derived_count;

  RASTRUM_RULE uint32_t derived_channel(uint32_t i) const { return derived != nullptr ? derived[i] : i; }
  RASTRUM_RULE bool find_corners(uint32_t pixel, Corners& out) const {
    const uint32_t triangle = rast.triangle_at(pixel);
    return triangle != none && mesh.find_corners(rast.images.view_of(pixel), triangle, out);
  }
  RASTRUM_RULE Ramp ramp(const Corners& c, uint32_t channel) const {
    const float base = values[size_t{c.z} * channels + channel];
    return {base, values[size_t{c.x} * channels + channel] - base,
            values[size_t{c.y} * channels + channel] - base};
  }
};

/// For each pixel.
struct InterpolateAttributes {
  Attributes in;
  float* out;
  float* out_da;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    float* values = out + size_t{pixel} * in.channels;
    float* derivatives = out_da + size_t{pixel} * in.derived_count * 2;
    Corners corners;
    if (!in.find_corners(pixel, corners)) {
      clear(values, in.channels);
      return clear(derivatives, in.derived_count * 2);
    }
    const float u = in.rast.at(pixel)[0], v = in.rast.at(pixel)[1];
    for (uint32_t channel = 0; channel < in.channels; ++channel) {
      const Ramp r = in.ramp(corners, channel);
      values[channel] = canonical(r.base + (u * r.by_u + v * r.by_v));
    }
    for (uint32_t i = 0; i < in.derived_count; ++i) {
      const Ramp r = in.ramp(corners, in.derived_channel(i));
      const float* db = in.rast_db + size_t{pixel} * 4;
      derivatives[2 * i] = canonical(db[0] * r.by_u + db[2] * r.by_v);
      derivatives[2 * i + 1] = canonical(db[1] * r.by_u + db[3] * r.by_v);
    }
  }
};

/// The gradients of InterpolateAttributes' results. Either may be null.
struct AttributeGradients {
  const float* of_out;
  const float* of_out_da;
};

/// For each pixel. Either result may be null.
struct FindRastGradients {
  Attributes in;
  AttributeGradients given;
  float* grad_rast;
  float* grad_rast_db;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    Corners corners{};
    const bool covered = in.find_corners(pixel, corners);
    if (grad_rast != nullptr) {
      float u = 0, v = 0;
      for (uint32_t channel = 0; covered && given.of_out != nullptr && channel < in.channels; ++channel) {
        const Ramp r = in.ramp(corners, channel);
        const float g = given.of_out[size_t{pixel} * in.channels + channel];
        u += g * r.by_u;
        v += g * r.by_v;
      }
      store(grad_rast + size_t{pixel} * 4, u, v, 0, 0);
    }
    if (grad_rast_db == nullptr) return;
    Vec2 u{}, v{};
    for (uint32_t i = 0; covered && given.of_out_da != nullptr && i < in.derived_count; ++i) {
      const Ramp r = in.ramp(corners, in.derived_channel(i));
      const float* g = given.of_out_da + (size_t{pixel} * in.derived_count + i) * 2;
      u = {u.x + g[0] * r.by_u, u.y + g[1] * r.by_u};
      v = {v.x + g[0] * r.by_v, v.y + g[1] * r.by_v};
    }
    store(grad_rast_db + size_t{pixel} * 4, u.x, u.y, v.x, v.y);
  }
};

/// For each run of pixels. It adds to a sum for each channel of each vertex.
struct SumAttributeGradients {
  Attributes in;
  AttributeGradients given;
  Sums sums;

  static constexpr size_t grain = 1024;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t run, Atomics atomics) const {
    for_each_stretch(in.rast, in.mesh, run, [&](const Corners& corners, uint32_t first, uint32_t end) {
      for (uint32_t channel = 0; given.of_out != nullptr && channel < in.channels; ++channel) {
        Vec3d total{};
        for (uint32_t pixel = first; pixel < end; ++pixel) {
          const double u = in.rast.at(pixel)[0], v = in.rast.at(pixel)[1];
          total = total + Vec3d{u, v, 1 - u - v} * widen(given.of_out[size_t{pixel} * in.channels + channel]);
        }
        sums.add_to_corners(corners, in.channels, channel, total, atomics);
      }
      for (uint32_t i = 0; given.of_out_da != nullptr && i < in.derived_count; ++i) {
        double u = 0, v = 0;
        for (uint32_t pixel = first; pixel < end; ++pixel) {
          const float* g = given.of_out_da + (size_t{pixel} * in.derived_count + i) * 2;
          const float* db = in.rast_db + size_t{pixel} * 4;
          u += widen(g[0]) * db[0] + widen(g[1]) * db[1];
          v += widen(g[0]) * db[2] + widen(g[1]) * db[3];
        }
        sums.add_to_corners(corners, in.channels, in.derived_channel(i), {u, v, -u - v}, atomics);
      }
    });
  }
};

}  // namespace rastrum::gradients
