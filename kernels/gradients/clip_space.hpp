#pragma once

// From clip space to the renderer's screen, on which y points down and the origin is the image's middle.

#include "gradients/arrays.hpp"
#include "rules/triangle.hpp"

namespace rastrum::gradients {

/// (x, y, z, w) for each vertex. To the renderer's rules, (x, y, w) is a position in a camera's space.
struct ClipSpace {
  const float* positions;
  Images images;

  RASTRUM_RULE const float* at(uint32_t vertex) const { return positions + size_t{vertex} * 4; }
  RASTRUM_RULE Vec3 xyw(uint32_t vertex) const { return {at(vertex)[0], at(vertex)[1], at(vertex)[3]}; }
  /// One coordinate of each corner.
  RASTRUM_RULE Vec3d across(const Corners& c, int axis) const {
    return {at(c.x)[axis], at(c.y)[axis], at(c.z)[axis]};
  }

  /// In subpixels.
  RASTRUM_RULE int32_t half_width() const { return static_cast<int32_t>(images.width) * (subpixels / 2); }
  RASTRUM_RULE int32_t half_height() const { return static_cast<int32_t>(images.height) * (subpixels / 2); }
  /// The top left pixel's.
  RASTRUM_RULE Sample first_sample() const {
    return {subpixels / 2 - half_width(), subpixels / 2 - half_height()};
  }
  RASTRUM_RULE Sample sample_of(const Pixel& p) const {
    return {first_sample().x + p.column * subpixels, -first_sample().y - p.row * subpixels};
  }

  RASTRUM_RULE Draw draw() const {
    Draw d{};
    d.exact[0][0] = d.transform.x[0] = to_float(half_width());
    d.exact[1][1] = d.transform.y[1] = -to_float(half_height());
    d.exact[2][2] = d.transform.depth[2] = 1;
    d.transform.depth_flip = perspective_flip;
    return d;
  }

  RASTRUM_RULE ExactCorner corner_of(Vec3 xyw) const {
    const Projection p = project(draw().transform, xyw.x, xyw.y, xyw.z);
    return {p.vertex, p.snapped, project_exactly(draw(), xyw)};
  }
};

/// A snapped vertex has z/w as its z.
RASTRUM_RULE bool is_snapped(const Vertex& v) { return v.x != no_ray; }

/// For each vertex: transform, w-divide and snap.
struct ProjectVertices {
  ClipSpace space;
  Vertex* out;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t vertex, Atomics) const {
    const ExactCorner c = space.corner_of(space.xyw(vertex));
    out[vertex] = c.snapped ? Vertex{c.vertex.x, c.vertex.y, space.at(vertex)[2] / space.at(vertex)[3]}
                            : Vertex{no_ray, 0, 2};
  }
};

/// A triangle as a pixel's ray sees it. Nothing is divided by w, so nothing needs clipping.
struct RayFrame {
  double s, t;    ///< the pixel in NDC
  Vec3d x, y, w;  ///< of the corners, sheared so that the ray is x = y = 0
  Vec3d areas;    ///< the corners' perspective-correct weights, at some scale
};

RASTRUM_RULE RayFrame ray_frame(const ClipSpace& space, const Corners& corners, const Pixel& p) {
  const double s = (2 * p.column + 1) * (1.0 / space.images.width) - 1,
               t = (2 * p.row + 1) * (1.0 / space.images.height) - 1;
  const Vec3d w = space.across(corners, 3), x = space.across(corners, 0) - w * s,
              y = space.across(corners, 1) - w * t;
  return {s, t, x, y, w, cross(x, y)};
}

}  // namespace rastrum::gradients
