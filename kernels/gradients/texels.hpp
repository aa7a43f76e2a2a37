#pragma once

// Which texels of a texture or a cube map lie around a place, and their weights.

#include "gradients/pixel_kernels.hpp"

namespace rastrum::gradients {

inline constexpr uint32_t no_texel = UINT32_MAX;

enum class Boundary : int32_t { wrap, clamp, zero, cube };

/// Faces are in OpenGL's order, +x -x +y -y +z -z.
template <class T>
RASTRUM_RULE int32_t cube_map_face_of(Triple<T> d) {
  const T x = magnitude(d.x), y = magnitude(d.y), z = magnitude(d.z);
  if (x >= y && x >= z) return d.x < 0 ? 1 : 0;
  return y >= z ? (d.y < 0 ? 3 : 2) : (d.z < 0 ? 5 : 4);
}

/// To (along a row, across the rows, out through the face): table 8.19 of OpenGL 4.6.
template <class T>
RASTRUM_RULE Triple<T> to_cube_map_face(int32_t face, Triple<T> d) {
  const T sign = face % 2 == 0 ? 1 : -1;
  if (face < 2) return {-sign * d.z, -d.y, sign * d.x};
  return face < 4 ? Triple<T>{d.x, sign * d.z, sign * d.y} : Triple<T>{sign * d.x, -d.y, sign * d.z};
}

template <class T>
RASTRUM_RULE Triple<T> from_cube_map_face(int32_t face, Triple<T> p) {
  const T sign = face % 2 == 0 ? 1 : -1;
  if (face < 2) return {sign * p.z, -p.y, -sign * p.x};
  return face < 4 ? Triple<T>{p.x, sign * p.z, sign * p.y} : Triple<T>{sign * p.x, -p.y, sign * p.z};
}

struct LevelShape {
  int32_t width, height;
  Boundary boundary;
};

/// A texel's number in its level, for a column and row at most two outside it. It is `none` beyond a zero
/// boundary, and at a cube's corner.
RASTRUM_RULE uint32_t texel_at(const LevelShape& level, int32_t face, int32_t column, int32_t row) {
  const int32_t w = level.width, h = level.height;
  const bool beside = !less_unsigned(column, w), beyond = !less_unsigned(row, h);
  if (beside || beyond) {
    if (level.boundary == Boundary::zero) return no_texel;
    if (level.boundary == Boundary::cube) {
      if (beside && beyond) return no_texel;
      // In half texels from the cube's centre, the texel outside points through the neighbouring face.
      const Triple<int32_t> d = from_cube_map_face<int32_t>(face, {2 * column + 1 - w, 2 * row + 1 - w, w});
      face = cube_map_face_of(d);
      const Triple<int32_t> p = to_cube_map_face(face, d);
      column = (p.x + w - 1) / 2;
      row = (p.y + w - 1) / 2;
    } else if (level.boundary == Boundary::wrap) {
      column = (column + w) % w;
      row = (row + h) % h;
    }
    column = clamp(column, 0, w - 1);
    row = clamp(row, 0, h - 1);
  }
  return (static_cast<uint32_t>(face) * h + row) * w + column;
}

/// Texels, their weights, and how those change with u and v.
struct TexelTaps {
  uint32_t texels[4];
  float weights[4], by_u[4], by_v[4];
};

/// Brings a finite coordinate near the texture, without changing what it reads.
RASTRUM_RULE float in_texels(float u, int32_t size, Boundary boundary) {
  if (boundary == Boundary::wrap) u -= round_down(u);
  return clamp(u * to_float(size), -1.0F, to_float(size + 1));
}

RASTRUM_RULE TexelTaps nearest_tap(const LevelShape& level, int32_t face, Vec2 uv) {
  const auto index = [&](float u, int32_t size) {
    const int32_t i = round_to_int(round_down(in_texels(u, size, level.boundary)));
    return level.boundary == Boundary::zero ? i : clamp(i, 0, size - 1);
  };
  return {{texel_at(level, face, index(uv.x, level.width), index(uv.y, level.height)), no_texel, no_texel,
           no_texel},
          {1, 0, 0, 0}};
}

RASTRUM_RULE TexelTaps bilinear_taps(const LevelShape& level, int32_t face, Vec2 uv) {
  const float x = in_texels(uv.x, level.width, level.boundary) - 0.5F,
              y = in_texels(uv.y, level.height, level.boundary) - 0.5F;
  const float left = round_down(x), below = round_down(y), s = x - left, t = y - below;
  const float w = to_float(level.width), h = to_float(level.height);
  TexelTaps taps{{},
                 {(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t},
                 {(t - 1) * w, (1 - t) * w, -t * w, t * w},
                 {(s - 1) * h, -s * h, (1 - s) * h, s * h}};
  Vec3 missing{};
  RASTRUM_UNROLLED
  for (int i = 0; i < 4; ++i) {
    taps.texels[i] = texel_at(level, face, round_to_int(left) + i % 2, round_to_int(below) + i / 2);
    if (taps.texels[i] == no_texel) missing = {taps.weights[i], taps.by_u[i], taps.by_v[i]};
  }
  // Only three texels meet at a cube's corner. The fourth is their mean, as OpenGL recommends.
  for (int i = 0; level.boundary == Boundary::cube && i < 4; ++i) {
    taps.weights[i] += missing.x * (1 / 3.0F);
    taps.by_u[i] += missing.y * (1 / 3.0F);
    taps.by_v[i] += missing.z * (1 / 3.0F);
  }
  return taps;
}

}  // namespace rastrum::gradients
