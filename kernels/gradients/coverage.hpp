#pragma once

// Draws plain indexed triangles into a visibility buffer, by the renderer's rules of coverage. Depth is z/w.

#include "gradients/clip_space.hpp"

namespace rastrum::gradients {

/// Bits that grow with z/w over [-1, 1], and give it back exactly.
RASTRUM_RULE int32_t encode_ndc_depth(float z) {
  return z < 0 ? bits_of(1.0F) - bits_of(-z) : bits_of(1.0F) + bits_of(magnitude(z));
}
RASTRUM_RULE float decode_ndc_depth(int32_t bits) {
  const int32_t offset = bits - bits_of(1.0F);
  return offset < 0 ? -float_of(-offset) : float_of(offset);
}

/// A buffer is cleared to this byte, which puts its keys beyond z/w = 1.
inline constexpr int cleared_byte = 0x7F;
RASTRUM_RULE bool is_cleared(Key key) { return depth_bits_of(key) > encode_ndc_depth(1); }

/// Its cells count rows from the top, as the screen does; its keys from the bottom.
struct Canvas {
  ClipSpace space;
  Key* keys;
  const float* previous;  ///< the rast of the layer before, if this is being peeled; else null

  RASTRUM_RULE Box cells_of(const Box& extent) const {
    const Sample first = space.first_sample();
    return intersection(
        pixel_cells(extent, first.x, first.y),
        {0, 0, static_cast<int32_t>(space.images.width), static_cast<int32_t>(space.images.height)});
  }
  RASTRUM_RULE Sample sample_at(int32_t column, int32_t line) const {
    return {space.first_sample().x + column * subpixels, space.first_sample().y + line * subpixels};
  }
  RASTRUM_RULE size_t start_of(uint32_t view, int32_t line) const {
    return size_t{(view + 1) * space.images.height - 1 - line} * space.images.width;
  }

  template <class Atomics>
  RASTRUM_RULE void put(size_t pixel, float z, uint32_t triangle, Atomics) const {
    if (previous != nullptr && !(previous[pixel * 4 + 3] > 0 && z > previous[pixel * 4 + 2])) return;
    Atomics::lower(keys + pixel, make_key(encode_ndc_depth(z), triangle));
  }
};

RASTRUM_RULE int32_t cell_count(const Box& cells) { return (cells.x1 - cells.x0) * (cells.y1 - cells.y0); }

/// A small triangle with no more cells in its box than this is drawn by testing them all.
inline constexpr int32_t few_cells = 128;

template <class Atomics>
RASTRUM_RULE void draw_small(const Canvas& canvas, const Vertex (&v)[3], const Box& cells, uint32_t view,
                             uint32_t triangle, Atomics atomics) {
  const Sample first = canvas.sample_at(cells.x0, cells.y0);
  const Edges e = make_edges(v[0], v[1], v[2], first.x, first.y);
  if (e.area == 0) return;
  const ZInterpolant depth = make_z_interpolant(v[0].z, v[1].z, v[2].z, e.area);
  // Less their biases and 1, all three are at least 0 inside: one test of a sign, where three would be
  // mispredicted.
  int32_t offsets[3], starts[3];
  for (int i = 0; i < 3; ++i) {
    offsets[i] = top_left_bias(e.a[i], e.b[i]) + 1;
    starts[i] = e.value[i] - offsets[i];
  }
  for (int32_t line = cells.y0; line < cells.y1; ++line) {
    const size_t start = canvas.start_of(view, line);
    int32_t e0 = starts[0], e1 = starts[1], e2 = starts[2];
    for (int32_t column = cells.x0; column < cells.x1; ++column) {
      if ((e0 | e1 | e2) >= 0) {
        const float z = interpolate_z(depth, e0 + offsets[0], e1 + offsets[1], e2 + offsets[2]);
        canvas.put(start + column, lesser(z, 1.0F), triangle, atomics);
      }
      e0 += e.a[0] * subpixels;
      e1 += e.a[1] * subpixels;
      e2 += e.a[2] * subpixels;
    }
    for (int i = 0; i < 3; ++i) starts[i] += e.b[i] * subpixels;
  }
}

/// Any other triangle is drawn in segments of a line, each of at most this many cells.
inline constexpr int32_t segment_length = 256;

struct LargeTriangle {
  Line edges[3];
  Box cells;
  DepthPlane plane;
  uint32_t view, triangle;
  uint64_t first_segment;  ///< in the queue

  RASTRUM_RULE uint32_t segments_across() const { return (cells.x1 - cells.x0 - 1) / segment_length + 1; }
  RASTRUM_RULE uint32_t segment_count() const { return segments_across() * (cells.y1 - cells.y0); }
};

/// z/w from the true plane. Samples that only the snapped edges cover are held to the corners' range.
RASTRUM_RULE DepthPlane ndc_depth_plane(Vec3d p0, Vec3d p1, Vec3d p2, Vec3d z) {
  const Vec3d weighted = cross(p1, p2) * z.x + cross(p2, p0) * z.y + cross(p0, p1) * z.z;
  const Vec3d coefficients = weighted * (1 / dot(cross(p1, p2), p0));
  if (!(p0.z > 0 && p1.z > 0 && p2.z > 0)) return {coefficients, -2, 2};
  const float z0 = narrow(z.x / p0.z), z1 = narrow(z.y / p1.z), z2 = narrow(z.z / p2.z);
  return {coefficients, lesser(lesser(z0, z1), z2), greater(greater(z0, z1), z2)};
}

/// Returns false if it draws nothing.
RASTRUM_RULE bool set_up_large(const Canvas& canvas, const Corners& corners, LargeTriangle& out) {
  const ClipSpace& space = canvas.space;
  const Vec3 first = space.xyw(corners.x), second = space.xyw(corners.y);
  Vec3 p0 = first, p1 = second, p2 = space.xyw(corners.z);
  sort_corners(p0, p1, p2);
  const auto z_of = [&](Vec3 p) {
    return widen(space.at(is_zero(p - first) ? corners.x : is_zero(p - second) ? corners.y : corners.z)[2]);
  };
  const Vec3d z{z_of(p0), z_of(p1), z_of(p2)};
  const ExactCorner c0 = space.corner_of(p0), c1 = space.corner_of(p1), c2 = space.corner_of(p2);
  if (!are_moderate(c0.exact, c1.exact, c2.exact) || !are_moderate(z, z, z)) return false;
  Box extent = extent_of(c0.vertex, c1.vertex, c2.vertex);
  if (clipping::set_up_edges(space.draw(), c0, c1, c2, out.edges, extent) == 0) return false;
  out.cells = canvas.cells_of(extent);
  if (!has_cells(out.cells)) return false;
  out.plane = ndc_depth_plane(c0.exact, c1.exact, c2.exact, z);
  return out.plane.least_z <= 1 && out.plane.most_z >= -1;
}

/// It first finds where the line crosses the edges, so a sliver costs its height and not its box.
template <class Atomics>
RASTRUM_RULE void draw_segment(const Canvas& canvas, const LargeTriangle& t, uint32_t segment,
                               Atomics atomics) {
  const uint32_t across = t.segments_across();
  const int32_t line = t.cells.y0 + static_cast<int32_t>(across == 1 ? segment : segment / across),
                column =
                    t.cells.x0 + static_cast<int32_t>(across == 1 ? 0 : segment % across) * segment_length;
  const Sample first = canvas.sample_at(column, line);
  int32_t from = 0, to = lesser(segment_length, t.cells.x1 - column);
  int64_t values[3], steps[3];
  for (int i = 0; i < 3; ++i) {
    values[i] = evaluate(t.edges[i], first.x, first.y) - top_left_bias(t.edges[i].a, t.edges[i].b) - 1;
    steps[i] = int64_t{t.edges[i].a} * subpixels;
    if (steps[i] == 0) {
      if (values[i] < 0) return;
      continue;
    }
    const float crossing = -static_cast<float>(values[i]) / static_cast<float>(steps[i]);
    const auto cell = static_cast<int32_t>(clamp(crossing, -2.0F, to_float(segment_length)));
    from = steps[i] > 0 ? greater(from, cell) : from;
    to = steps[i] > 0 ? to : lesser(to, cell + 2);
  }
  const size_t start = canvas.start_of(t.view, line) + column;
  const Vec3d plane = t.plane.coefficients;
  for (int32_t i = from; i < to; ++i) {
    if (((values[0] + steps[0] * i) | (values[1] + steps[1] * i) | (values[2] + steps[2] * i)) < 0) continue;
    const float z =
        clamp(narrow(plane_z<double>(plane.x, plane.y, plane.z, first.x + i * subpixels, first.y)),
              t.plane.least_z, t.plane.most_z);
    if (magnitude(z) <= 1) canvas.put(start + i, z, t.triangle, atomics);
  }
}

/// Triangles whose segments are dealt out to many threads. One addition to `counter` gives a triangle both
/// its place and its segments' numbers, so those ascend together.
struct LargeQueue {
  LargeTriangle* triangles;
  uint64_t* counter;  ///< triangles above, segments below; it starts at 0
  uint32_t capacity;

  /// A full queue has fewer segments than this, and the threads that still find room carry into no more.
  static constexpr int segment_bits = 42;

  RASTRUM_RULE uint64_t asked() const { return *static_cast<volatile uint64_t*>(counter) >> segment_bits; }

  template <class Atomics>
  RASTRUM_RULE bool push(LargeTriangle& t, Atomics) const {
    if (asked() >= capacity) return false;
    const uint64_t before = Atomics::add(counter, uint64_t{1} << segment_bits | t.segment_count());
    if (before >> segment_bits >= capacity) return false;
    t.first_segment = before & ((uint64_t{1} << segment_bits) - 1);
    triangles[before >> segment_bits] = t;
    return true;
  }
};

/// For each of `count` triangles from `first_triangle`, in each view from `first_view`.
struct DrawTriangles {
  Canvas canvas;
  IndexedMesh mesh;
  const Vertex* vertices;
  LargeQueue queue;
  uint32_t first_view, first_triangle, count;
  int32_t queued_cells;  ///< a triangle with more cells in its box is queued, while there is room

  static constexpr size_t grain = 1024;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const uint32_t turn = index < count ? 0 : index / count, view = first_view + turn,
                   triangle = first_triangle + index - turn * count;
    Corners corners;
    if (!mesh.find_corners(view, triangle, corners)) return;
    const Vertex v[3] = {vertices[corners.x], vertices[corners.y], vertices[corners.z]};
    if (magnitude(v[0].z) <= 1 && magnitude(v[1].z) <= 1 && magnitude(v[2].z) <= 1) {
      const Box extent = extent_of(v[0], v[1], v[2]), cells = canvas.cells_of(extent);
      if (!has_cells(cells)) return;
      if (is_small(extent) && cell_count(cells) <= few_cells)
        return draw_small(canvas, v, cells, view, triangle, atomics);
    }
    LargeTriangle large{.view = view, .triangle = triangle};
    if (!set_up_large(canvas, corners, large)) return;
    if (cell_count(large.cells) > queued_cells && queue.push(large, atomics)) return;
    for (uint32_t i = 0; i < large.segment_count(); ++i) draw_segment(canvas, large, i, atomics);
  }
};

/// For each of `workers`: an equal share of the queue's segments, whose number only the device knows.
struct DrawQueue {
  Canvas canvas;
  LargeQueue queue;
  uint32_t workers;

  static constexpr size_t grain = 1;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t worker, Atomics atomics) const {
    const auto length = static_cast<uint32_t>(lesser<uint64_t>(queue.asked(), queue.capacity));
    if (length == 0) return;
    const uint64_t total = queue.triangles[length - 1].first_segment +
                           queue.triangles[length - 1].segment_count(),
                   end = total * (worker + 1) / workers;
    uint64_t segment = total * worker / workers;
    if (segment == end) return;
    uint32_t place = 0;
    for (uint32_t left = length; left > 1; left -= left / 2)
      place += queue.triangles[place + left / 2].first_segment <= segment ? left / 2 : 0;
    for (; segment < end; ++place) {
      const LargeTriangle t = queue.triangles[place];
      for (; segment < lesser(end, t.first_segment + t.segment_count()); ++segment)
        draw_segment(canvas, t, static_cast<uint32_t>(segment - t.first_segment), atomics);
    }
  }
};

}  // namespace rastrum::gradients
