#pragma once

// What the differentiable operations read and write. Row 0 of an image is its bottom. No value in an array
// is trusted as an index: callers edit them.

#include "raster/rules/triangle.hpp"
#include "simd/gather.hpp"

namespace rastrum::gradients {

using namespace rules;

/// No triangle, edge or silhouette.
inline constexpr int32_t none = -1;

/// A row of channels for each vertex or pixel.
template <class T>
struct Rows {
  T* values;  ///< null if it is left out
  uint32_t count, channels;
};
using Table = Rows<const float>;

/// Rows that follow each other, one for each lane.
struct Span {
  uint32_t first;
  int count;
};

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

/// (u, v, z/w, id) for each pixel.
struct Rast {
  const float* values;
  Images images;

  RASTRUM_RULE Table table() const { return images.rows(values, 4); }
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

/// A mesh whose vertices have been through the vertex stage.
struct ProjectedMesh {
  ClipSpace space;
  IndexedMesh mesh;
  Array<Vertex> vertices;
};

struct Attributes {
  Table values;
  IndexedMesh mesh;
  Rast rast;
  const float* rast_db;    ///< null unless there are derivatives
  const int32_t* derived;  ///< the channels whose derivatives are wanted; null for the first ones in order
  uint32_t derived_count;

  RASTRUM_RULE uint32_t derived_channel(uint32_t i) const { return derived != nullptr ? derived[i] : i; }
};

/// The gradients of attributes at pixels, and of their derivatives. Either may be left out.
struct AttributeGradients {
  Table of_out, of_out_da;
};

/// The terms of rasterize's backward pass. Either gradient may be left out.
struct PositionTerms {
  ClipSpace space;
  IndexedMesh mesh;
  Rast rast;
  Table grad_rast, grad_rast_db;
};

/// The terms of interpolate's.
struct AttributeTerms {
  Attributes in;
  AttributeGradients given;
};

/// A lane of a backward pass takes so many pixels of a row, and adds up those of one triangle by itself.
inline constexpr int32_t run_length = 8;

RASTRUM_RULE uint32_t runs_across(const Images& images) {
  return (images.width + run_length - 1) / run_length;
}

}  // namespace rastrum::gradients
