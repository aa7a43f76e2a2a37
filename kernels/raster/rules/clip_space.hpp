#pragma once

// The second kind of geometry, beside a prepared scene: plain indexed triangles whose vertices the caller has
// brought to clip space, as the differentiable operations get them. No index is trusted.

#include "raster/rules/grid.hpp"
#include "raster/rules/plane-inl.hpp"
#include "simd/gather.hpp"

namespace rastrum::rules {

/// A row of channels for each vertex or pixel.
template <class T>
struct Rows {
  T* values;  ///< null if it is left out
  uint32_t count, channels;
};
using Table = Rows<const float>;

/// The shape of a batch of images, whose pixels are numbered through all views.
struct Images {
  uint32_t views, height, width;

  RASTRUM_RULE uint32_t area() const { return height * width; }
  RASTRUM_RULE uint32_t pixel_count() const { return views * area(); }
  RASTRUM_RULE uint32_t view_of(uint32_t pixel) const { return views == 1 ? 0 : pixel / area(); }

  template <class T>
  RASTRUM_RULE Rows<T> rows(T* values, uint32_t channels) const {
    return {values, pixel_count(), channels};
  }
};

/// Triangles over vertices that each view has for itself, or that all share.
struct IndexedMesh {
  const int32_t* indices;
  uint32_t triangle_count;
  uint32_t vertex_count;
  uint32_t view_stride;  ///< vertex_count, or 0

  /// Of an array like `indices`.
  RASTRUM_RULE Array<Corners> triples(const int32_t* words) const {
    return {reinterpret_cast<const Corners*>(words), triangle_count};
  }
};

/// From clip space to the renderer's screen, on which y points down and the origin is the image's middle.
struct ClipSpace {
  Table positions;  ///< (x, y, z, w). To the renderer's rules, (x, y, w) is a position in a camera's space.
  Images images;

  RASTRUM_RULE const float* at(uint32_t vertex) const { return positions.values + size_t{vertex} * 4; }
  RASTRUM_RULE Vec3 xyw(uint32_t vertex) const { return {at(vertex)[0], at(vertex)[1], at(vertex)[3]}; }

  /// In subpixels.
  RASTRUM_RULE int32_t half_width() const { return static_cast<int32_t>(images.width) * (subpixels / 2); }
  RASTRUM_RULE int32_t half_height() const { return static_cast<int32_t>(images.height) * (subpixels / 2); }
  /// Lines count rows from the top, as the screen does.
  RASTRUM_RULE Sample sample_at(int32_t column, int32_t line) const {
    return {subpixels / 2 - half_width() + column * subpixels,
            subpixels / 2 - half_height() + line * subpixels};
  }
  RASTRUM_RULE int32_t row_of(int32_t line) const { return static_cast<int32_t>(images.height) - 1 - line; }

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

/// The x, y and bits of z of a vertex that project_clip_position() has made.
using PackedVertex = Triple<uint32_t>;

/// A mesh whose vertices have been through the vertex stage.
struct ProjectedMesh {
  ClipSpace space;
  IndexedMesh mesh;
  Array<PackedVertex> vertices;
};

}  // namespace rastrum::rules
