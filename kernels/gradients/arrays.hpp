#pragma once

// What the differentiable operations read and write. Row 0 of an image is its bottom. No value in an array
// is trusted as an index: callers edit them.

#include "rules/vector-inl.hpp"

namespace rastrum::gradients {

using namespace rules;

inline constexpr uint32_t none = UINT32_MAX;

/// Processors differ in the sign and payload that they give a NaN, so every result passes through this.
RASTRUM_RULE float canonical(float value) { return at_most(value, value) ? value : float_of(0x7FC00000); }
RASTRUM_RULE float canonical(double value) { return canonical(narrow(value)); }

RASTRUM_RULE void store(float* four, float a, float b, float c, float d) {
  four[0] = canonical(a);
  four[1] = canonical(b);
  four[2] = canonical(c);
  four[3] = canonical(d);
}

RASTRUM_RULE void clear(float* values, uint32_t count) {
  for (uint32_t i = 0; i < count; ++i) values[i] = 0;
}

struct Pixel {
  uint32_t view;
  int32_t column, row;
};

/// The shape of a batch of images, whose pixels are numbered through all views.
struct Images {
  uint32_t views, height, width;

  RASTRUM_RULE uint32_t area() const { return height * width; }
  RASTRUM_RULE uint32_t pixel_count() const { return views * area(); }
  RASTRUM_RULE uint32_t view_of(uint32_t pixel) const { return views == 1 ? 0 : pixel / area(); }
  RASTRUM_RULE Pixel locate(uint32_t pixel) const {
    const uint32_t view = view_of(pixel), within = pixel - view * area();
    return {view, static_cast<int32_t>(within % width), static_cast<int32_t>(within / width)};
  }
};

using Corners = Triple<uint32_t>;

/// Triangles over vertices that each view has for itself, or that all share.
struct IndexedMesh {
  const int32_t* indices;
  uint32_t triangle_count;
  uint32_t vertex_count;
  uint32_t view_stride;  ///< vertex_count, or 0

  /// Numbered through all views. Returns false if there is no such triangle, or one of its indices is wrong.
  RASTRUM_RULE bool find_corners(uint32_t view, uint32_t triangle, Corners& out) const {
    if (triangle >= triangle_count) return false;
    const int32_t* own = indices + size_t{triangle} * 3;
    const auto a = static_cast<uint32_t>(own[0]), b = static_cast<uint32_t>(own[1]),
               c = static_cast<uint32_t>(own[2]), first = view * view_stride;
    out = {first + a, first + b, first + c};
    return greater(greater(a, b), c) < vertex_count;
  }
};

/// (u, v, z/w, id) for each pixel.
struct Rast {
  const float* values;
  Images images;

  RASTRUM_RULE const float* at(uint32_t pixel) const { return values + size_t{pixel} * 4; }
  RASTRUM_RULE uint32_t triangle_at(uint32_t pixel) const {
    const float id = at(pixel)[3];
    return id >= 1 && id <= 0x1p24F ? static_cast<uint32_t>(static_cast<int32_t>(id)) - 1 : none;
  }
};

/// A thread of a backward pass takes so many pixels, and adds up those of one triangle before any atomic.
inline constexpr uint32_t run_length = 8;

/// Calls `visit(corners, first, end)` for each stretch of a run's pixels that shows one triangle in one view.
template <class Visit>
RASTRUM_RULE void for_each_stretch(const Rast& rast, const IndexedMesh& mesh, uint32_t run,
                                   const Visit& visit) {
  const uint32_t last = lesser((run + 1) * run_length, rast.images.pixel_count());
  for (uint32_t first = run * run_length, end = first + 1; first < last; first = end++) {
    const uint32_t triangle = rast.triangle_at(first);
    if (triangle == none) continue;
    const uint32_t view = rast.images.view_of(first), limit = lesser(last, (view + 1) * rast.images.area());
    while (end < limit && rast.triangle_at(end) == triangle) ++end;
    if (Corners corners; mesh.find_corners(view, triangle, corners)) visit(corners, first, end);
  }
}

inline constexpr int64_t no_fault = 0x7F7F7F7F7F7F7F7F;

/// For each triangle: lowers `fault` to the number of vertices above a wrong index's bits.
struct CheckIndices {
  IndexedMesh mesh;
  int64_t* fault;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t triangle, Atomics) const {
    if (Corners c{}; !mesh.find_corners(0, triangle, c))
      Atomics::lower(fault, int64_t{mesh.vertex_count} << 32 | greater(greater(c.x, c.y), c.z));
  }
};

}  // namespace rastrum::gradients
