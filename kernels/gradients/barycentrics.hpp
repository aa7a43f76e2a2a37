#pragma once

// From a visibility buffer to barycentrics and their change from pixel to pixel, and from gradients of those
// back to clip positions. Both use the true corners, not the snapped ones, and so are smooth in them.

#include "gradients/coverage.hpp"
#include "gradients/sums.hpp"

namespace rastrum::gradients {

struct Barycentrics {
  Vec3d weights;
  double scale;  ///< 1 over the sum of a RayFrame's areas; 0 for a triangle that only snapping gave an area
  Vec3d areas_by_s, areas_by_t;

  RASTRUM_RULE Vec3d by_s() const { return (areas_by_s - weights * sum_of(areas_by_s)) * scale; }
  RASTRUM_RULE Vec3d by_t() const { return (areas_by_t - weights * sum_of(areas_by_t)) * scale; }
};

RASTRUM_RULE Barycentrics barycentrics_in(const RayFrame& f) {
  const double total = sum_of(f.areas), scale = total != 0 ? 1 / total : 0;
  Vec3d weights = f.areas * scale;
  // Snapping may cover a sample just outside the true triangle, where attributes must not be extrapolated.
  if (!(lesser(lesser(weights.x, weights.y), weights.z) > 0)) {
    weights = {greater(weights.x, 0.0), greater(weights.y, 0.0), greater(weights.z, 0.0)};
    weights = scale != 0 ? weights * (1 / sum_of(weights)) : Vec3d{1 / 3.0, 1 / 3.0, 1 / 3.0};
  }
  return {weights, scale, cross(f.y, f.w), cross(f.w, f.x)};
}

/// For each pixel.
struct ResolveRast {
  ClipSpace space;
  IndexedMesh mesh;
  const Key* keys;
  float* rast;
  float* rast_db;  ///< may be null

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    const size_t at = size_t{pixel} * 4;
    const Key key = keys[pixel];
    if (is_cleared(key)) {
      clear(rast + at, 4);
      if (rast_db != nullptr) clear(rast_db + at, 4);
      return;
    }
    const Pixel p = space.images.locate(pixel);
    Corners corners{};
    mesh.find_corners(p.view, id_of(key), corners);
    const Barycentrics b = barycentrics_in(ray_frame(space, corners, p));
    store(rast + at, narrow(b.weights.x), narrow(b.weights.y), decode_ndc_depth(depth_bits_of(key)),
          to_float(static_cast<int32_t>(id_of(key) + 1)));
    if (rast_db == nullptr) return;
    const Vec3d by_x = b.by_s() * (2.0 / space.images.width), by_y = b.by_t() * (2.0 / space.images.height);
    store(rast_db + at, narrow(by_x.x), narrow(by_y.x), narrow(by_x.y), narrow(by_y.y));
  }
};

/// The gradients of one coordinate of each corner.
struct CornerGradients {
  Vec3d x, y, w;
};

/// Reverse mode through barycentrics_in() and ray_frame(). `g` is the gradient of the weights, and `p` and
/// `q` those of their derivatives by s and t.
RASTRUM_RULE CornerGradients pull_back(const RayFrame& f, Vec3d g, Vec3d p, Vec3d q, bool has_derivatives) {
  const Barycentrics b = barycentrics_in(f);
  const Vec3d ones{1, 1, 1};
  const auto through_ratio = [&](Vec3d v) { return (v - ones * dot(v, b.weights)) * b.scale; };
  CornerGradients out{};
  double of_total = 0;
  if (has_derivatives) {
    g = g - (p * sum_of(b.areas_by_s) + q * sum_of(b.areas_by_t)) * b.scale;
    of_total = -(dot(p, b.by_s()) + dot(q, b.by_t())) * b.scale;
    const Vec3d by_s = through_ratio(p), by_t = through_ratio(q);
    out = {cross(by_t, f.w), cross(f.w, by_s), cross(by_s, f.y) + cross(f.x, by_t)};
  }
  const Vec3d areas = through_ratio(g) + ones * of_total;
  out.x = out.x + cross(f.y, areas);
  out.y = out.y + cross(areas, f.x);
  out.w = out.w - out.x * f.s - out.y * f.t;
  return out;
}

/// For each run of pixels. It adds to four sums a vertex.
struct SumPositionGradients {
  ClipSpace space;
  IndexedMesh mesh;
  Rast rast;
  const float* grad_rast;     ///< may be null
  const float* grad_rast_db;  ///< may be null
  Sums sums;

  static constexpr size_t grain = 1024;

  RASTRUM_RULE CornerGradients at_pixel(const Corners& corners, uint32_t pixel) const {
    const size_t at = size_t{pixel} * 4;
    Vec3d g{}, p{}, q{};
    if (grad_rast != nullptr) g = {grad_rast[at], grad_rast[at + 1], 0};
    if (grad_rast_db != nullptr) {
      p = Vec3d{grad_rast_db[at], grad_rast_db[at + 2], 0} * (2.0 / space.images.width);
      q = Vec3d{grad_rast_db[at + 1], grad_rast_db[at + 3], 0} * (2.0 / space.images.height);
    }
    return pull_back(ray_frame(space, corners, space.images.locate(pixel)), g, p, q, grad_rast_db != nullptr);
  }

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t run, Atomics atomics) const {
    for_each_stretch(rast, mesh, run, [&](const Corners& corners, uint32_t first, uint32_t end) {
      CornerGradients total{};
      for (uint32_t pixel = first; pixel < end; ++pixel) {
        const CornerGradients one = at_pixel(corners, pixel);
        total = {total.x + one.x, total.y + one.y, total.w + one.w};
      }
      sums.add_to_corners(corners, 4, 0, total.x, atomics);
      sums.add_to_corners(corners, 4, 1, total.y, atomics);
      sums.add_to_corners(corners, 4, 3, total.w, atomics);
    });
  }
};

}  // namespace rastrum::gradients
