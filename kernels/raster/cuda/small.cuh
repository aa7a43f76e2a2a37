#pragma once

// Drawing a warp's small triangles. Each lane sets one up, in its registers; then their lines are dealt out,
// so the lanes stay busy however the triangles' sizes differ. A long box's lines lie across it, so that none
// is long.

#include "raster/cuda/lines.cuh"
#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {

/// What a triangle leaves at the samples that it covers.
struct Fill {
  rules::ZInterpolant z;
  uint32_t id;
};

/// What all triangles of an item write to. `Filter` is rules::KeepAll or rules::BehindKeys.
template <rules::DepthKind Depth, class Filter>
struct Target {
  Key* keys;          ///< of the view
  const Key* peeled;  ///< likewise, if the filter peels
  int32_t depth_flip;

  /// There is no early depth test: an atomic whose result is unused costs the lane no wait, and a load would.
  __device__ __forceinline__ void put(Key* stored, const Fill& fill, const int32_t (&e)[3]) const {
    const Key key = rules::make_key(
        rules::encode_depth<Depth>(interpolate_z(fill.z, e[0], e[1], e[2]), depth_flip), fill.id);
    if (!Filter::peels || rules::BehindKeys::keeps(key, peeled[stored - keys]))
      atomic_depth_test(stored, key);
  }
};

/// A triangle among pixel centres, whose edge functions are stepped. The three add up to `sum` everywhere, so
/// only two are kept, which saves registers and shuffles.
struct RegularTriangle {
  Fill fill;
  int32_t values[2], sum;              ///< at the box's first pixel
  int32_t next_line[2], next_cell[2];  ///< for a subpixel
  uint32_t first_pixel;
  uint32_t shape;  ///< a line's length in the low byte, then whether it is a row, and at the top the biases

  /// `e` is taken at the first of `cells`. Returns the number of lines.
  __device__ __forceinline__ uint32_t set_up(const Work& work, const rules::Edges& e, const Box& /*extent*/,
                                             const Box& cells) {
    const int32_t width = cells.x1 - cells.x0, height = cells.y1 - cells.y0;
    const bool rows = (height > width) == (longer_side(cells) > work.tuning.longest_line);
    shape = rows ? width | row_bit : height;
    for (int i = 0; i < 3; ++i) shape |= rules::top_left_bias(e.a[i], e.b[i]) & 0x80000000U >> i;
    for (int i = 0; i < 2; ++i) {
      values[i] = e.value[i];
      next_line[i] = rows ? e.b[i] : e.a[i];
      next_cell[i] = rows ? e.a[i] : e.b[i];
    }
    sum = rules::magnitude(e.area);
    first_pixel = rules::RegularGrid::first_slot(work.uniforms.grid, cells.x0, cells.y0);
    return rows ? height : width;
  }

  template <class Target>
  __device__ __forceinline__ void draw_line(const Grid& grid, const Target& target, bool has_line,
                                            int32_t line) const {
    if (!has_line) return;
    const int32_t slopes[3] = {next_cell[0], next_cell[1], -next_cell[0] - next_cell[1]};
    int32_t e[3] = {values[0] + line * rules::subpixels * next_line[0],
                    values[1] + line * rules::subpixels * next_line[1], 0};
    e[2] = sum - e[0] - e[1];
    const Span span = covered_span(e, slopes);
    int32_t steps[3];
    for (int i = 0; i < 3; ++i) {
      steps[i] = slopes[i] * rules::subpixels;
      e[i] += span.from * steps[i];
    }
    const bool is_row = (shape & row_bit) != 0;
    const uint32_t stride = is_row ? 1 : grid.width;
    Key* key = target.keys + (first_pixel + line * (is_row ? grid.width : 1) + span.from * stride);
    step_pixels(target, e, steps, key, stride, span.to - span.from);
  }

 private:
  static constexpr uint32_t row_bit = 256;

  /// Solves rules::covers() for the cell t of a line: e + 256 slope t > bias holds just where
  /// ((e - bias - 1) >> 8) + 1/2 + slope t is positive. That is exact in floats, and its root is at least
  /// 2^-15 from any whole number, which is more than the division's error for the 64 cells that matter.
  __device__ __forceinline__ Span covered_span(const int32_t (&e)[3], const int32_t (&slopes)[3]) const {
    static_assert(rules::small_extent <= 64 * rules::subpixels);
    float halfway[3], steps[3];
    for (int i = 0; i < 3; ++i) {
      const int32_t bias = static_cast<int32_t>(shape << i) >> 31;
      halfway[i] = rules::to_float((e[i] - bias - 1) >> rules::subpixel_bits) + 0.5F;
      steps[i] = rules::to_float(slopes[i]);
    }
    const Crossings at = cross_edges(halfway, steps, rules::to_float(static_cast<int32_t>(shape & 255)));
    return {__float2int_ru(at.enters), __float2int_ru(at.leaves)};
  }

  /// The pixel loop.
  template <class Target>
  __device__ __forceinline__ void step_pixels(const Target& target, int32_t (&e)[3],
                                              const int32_t (&steps)[3], Key* key, uint32_t stride,
                                              int32_t count) const {
    RASTRUM_UNROLL(1)
    for (; count > 0; --count, key += stride) {
      target.put(key, fill, e);
      for (int i = 0; i < 3; ++i) e[i] += steps[i];
    }
  }
};

/// A triangle among a lens's samples, at each of which its edge functions are evaluated.
struct ScatteredTriangle {
  Fill fill;
  int32_t values[2], sum;  ///< at the extent's first corner
  int32_t across[2], down[2];
  Box extent, cells;

  /// `e` is taken at the first corner of `box`. Returns the number of lines.
  __device__ __forceinline__ uint32_t set_up(const Work& /*work*/, const rules::Edges& e, const Box& box,
                                             const Box& touched) {
    *this = {
        fill,   {e.value[0], e.value[1]}, rules::magnitude(e.area), {e.a[0], e.a[1]}, {e.b[0], e.b[1]}, box,
        touched};
    return longer_side(cells);
  }

  __device__ __forceinline__ int32_t a(int i) const { return i < 2 ? across[i] : -across[0] - across[1]; }
  __device__ __forceinline__ int32_t b(int i) const { return i < 2 ? down[i] : -down[0] - down[1]; }
  __device__ __forceinline__ int32_t at(int i, int32_t x, int32_t y) const {
    return (i < 2 ? values[i] : sum - values[0] - values[1]) + a(i) * (x - extent.x0) +
           b(i) * (y - extent.y0);
  }

  /// The whole warp calls this.
  template <class Target>
  __device__ __forceinline__ void draw_line(const Grid& grid, const Target& target, bool has_line,
                                            int32_t line) const {
    const bool is_row = cells.y1 - cells.y0 >= cells.x1 - cells.x0;
    Box own = has_line ? nth_line(cells, is_row, line) : Box{};
    // Finding a line's place on the screen costs as much as testing a few cells.
    if (longer_side(own) > 3) own = cells_inside<rules::ScatteredGrid>(grid, own, is_row, *this, extent);
    const int32_t biases[3] = {rules::top_left_bias(a(0), b(0)), rules::top_left_bias(a(1), b(1)),
                               rules::top_left_bias(a(2), b(2))};
    for_each_sample<rules::ScatteredGrid>(grid, own, [&](uint32_t pixel, rules::Sample s) {
      if (!holds(extent, s.x, s.y)) return;
      const int32_t e[3] = {at(0, s.x, s.y), at(1, s.x, s.y), at(2, s.x, s.y)};
      if (rules::covers(biases, e[0], e[1], e[2])) target.put(target.keys + pixel, fill, e);
    });
  }
};

/// Triangles of a few pixels, as a dense mesh has, stay in their lanes.
template <class Target, class Triangle>
__device__ __forceinline__ void keep_lines(const Grid& grid, const Target& target, const Triangle& own,
                                           uint32_t lines) {
  for (uint32_t line = 0; __any_sync(all_lanes, line < lines); ++line)
    own.draw_line(grid, target, line < lines, static_cast<int32_t>(line));
}

template <class Target, class Triangle>
__device__ __forceinline__ void deal_lines(const Grid& grid, const Target& target, const Triangle& own,
                                           uint32_t start, uint32_t total) {
  for (uint32_t line = lane_index(); __any_sync(all_lanes, line < total); line += warp_size) {
    const uint32_t owner =
        rules::find_last(warp_size, [&](uint32_t lane) { return from_lane(start, lane) <= line; });
    const uint32_t nth = line - from_lane(start, owner);
    from_lane(own, owner).draw_line(grid, target, line < total, static_cast<int32_t>(nth));
  }
}

/// The whole warp calls this, each lane with a triangle of `lines` lines, or of none. `side` is its box's
/// longer one.
template <class Target, class Triangle>
__device__ __forceinline__ void draw_lines(const Work& work, const Target& target, const Triangle& own,
                                           uint32_t lines, int32_t side) {
  if (!__any_sync(all_lanes, lines != 0 && side > work.tuning.lane_side))
    return keep_lines(work.uniforms.grid, target, own, lines);
  const uint32_t end = running_sum(lines);
  deal_lines(work.uniforms.grid, target, own, end - lines, from_lane(end, warp_size - 1));
}

}  // namespace rastrum::cuda
