#pragma once

// Draws plain indexed triangles into a visibility buffer with atomics, a thread for each.

#include "gradients/large_triangle.hpp"

namespace rastrum::gradients {

/// A buffer is cleared to this byte, which puts its keys beyond z/w = 1.
inline constexpr int cleared_byte = 0x7F;

struct Canvas {
  ProjectedMesh in;
  Key* keys;
  const float* previous;  ///< the rast of the layer before, if this is being peeled; else null

  RASTRUM_RULE uint32_t start_of(uint32_t view, int32_t line) const {
    return (view * in.space.images.height + in.space.row_of(line)) * in.space.images.width;
  }

  template <class Atomics>
  RASTRUM_RULE void put(uint32_t pixel, int32_t depth_bits, uint32_t triangle, Atomics) const {
    if (previous != nullptr &&
        depth_bits <= peeled_depth(fetch(in.space.images.rows(previous, 4), Span{pixel, 1})))
      return;
    Atomics::lower(keys + pixel, make_key(depth_bits, triangle));
  }
};

template <class Atomics>
RASTRUM_RULE void draw_small(const Canvas& canvas, const PlacedTriangle& placed, uint32_t view,
                             uint32_t triangle, Atomics atomics) {
  const auto& v = placed.corners;
  const Box& cells = placed.cells;
  const Sample first = canvas.in.space.sample_at(cells.x0, cells.y0);
  Edges e = make_edges(v[0], v[1], v[2], first.x, first.y);
  if (e.area == 0) return;
  const ZInterpolant depth = make_z_interpolant(v[0].z, v[1].z, v[2].z, e.area);
  int32_t biases[3];
  for (int i = 0; i < 3; ++i) biases[i] = top_left_bias(e.a[i], e.b[i]);
  for (int32_t line = cells.y0; line < cells.y1; ++line) {
    const uint32_t start = canvas.start_of(view, line);
    int32_t e0 = e.value[0], e1 = e.value[1], e2 = e.value[2];
    for (int32_t column = cells.x0; column < cells.x1; ++column) {
      if (covers(biases, e0, e1, e2))
        canvas.put(start + column, small_depth(depth, e0, e1, e2), triangle, atomics);
      e0 += e.a[0] * subpixels;
      e1 += e.a[1] * subpixels;
      e2 += e.a[2] * subpixels;
    }
    for (int i = 0; i < 3; ++i) e.value[i] += e.b[i] * subpixels;
  }
}

/// Any other triangle is drawn in segments of a line, each of at most this many cells.
inline constexpr int32_t segment_length = 256;

struct QueuedTriangle : LargeTriangle {
  uint32_t view, triangle;
  uint64_t first_segment;  ///< in the queue

  RASTRUM_RULE uint32_t segments_across() const { return (cells.x1 - cells.x0 - 1) / segment_length + 1; }
  RASTRUM_RULE uint32_t segment_count() const { return segments_across() * (cells.y1 - cells.y0); }
};

template <class Atomics>
RASTRUM_RULE void draw_segment(const Canvas& canvas, const QueuedTriangle& t, uint32_t segment,
                               Atomics atomics) {
  const uint32_t across = t.segments_across();
  const int32_t line = t.cells.y0 + static_cast<int32_t>(across == 1 ? segment : segment / across),
                column =
                    t.cells.x0 + static_cast<int32_t>(across == 1 ? 0 : segment % across) * segment_length;
  const Sample first = canvas.in.space.sample_at(column, line);
  const Pair covered = find_covered(t.edges, first, 0, lesser(segment_length, t.cells.x1 - column));
  const uint32_t start = canvas.start_of(t.view, line) + column;
  for (int32_t i = covered.first; i < covered.second; ++i)
    canvas.put(start + i, large_depth(t.plane, first.x + i * subpixels, first.y), t.triangle, atomics);
}

/// Triangles whose segments are dealt out to many threads. One addition to `counter` gives a triangle both
/// its place and its segments' numbers, so those ascend together.
struct LargeQueue {
  QueuedTriangle* triangles;
  uint64_t* counter;  ///< triangles above, segments below; it starts at 0
  uint32_t capacity;

  /// A full queue has fewer segments than this, and the threads that still find room carry into no more.
  static constexpr int segment_bits = 42;

  RASTRUM_RULE uint64_t asked() const { return *static_cast<volatile uint64_t*>(counter) >> segment_bits; }

  template <class Atomics>
  RASTRUM_RULE bool push(QueuedTriangle& t, Atomics) const {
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
  LargeQueue queue;
  uint32_t first_view, first_triangle, count;
  int32_t queued_cells;  ///< a triangle with more cells in its box is queued, while there is room

  static constexpr size_t grain = 1024;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const uint32_t turn = index < count ? 0 : index / count, view = first_view + turn,
                   triangle = first_triangle + index - turn * count;
    const FoundTriangle shown = find_triangle(canvas.in.mesh, view, static_cast<int32_t>(triangle), true);
    if (!shown.found) return;
    const PlacedTriangle placed = place(canvas.in, shown);
    if (placed.small) return draw_small(canvas, placed, view, triangle, atomics);
    QueuedTriangle large{{}, view, triangle};
    if (!placed.visible || !set_up_large(canvas.in.space, shown.corners, large)) return;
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
      const QueuedTriangle t = queue.triangles[place];
      for (; segment < lesser(end, t.first_segment + t.segment_count()); ++segment)
        draw_segment(canvas, t, static_cast<uint32_t>(segment - t.first_segment), atomics);
    }
  }
};

}  // namespace rastrum::gradients
