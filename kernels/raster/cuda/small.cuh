#pragma once

// Drawing a warp's small triangles. Each lane sets one up, and keeps it in its registers. The rows of all of
// them are dealt to the lanes, and then the samples of those rows, so the lanes stay busy however the
// triangles' sizes differ. A lane reads what it needs of a triangle from its *owner*, by shuffles.

#include "raster/cuda/rows.cuh"
#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {

/// A small triangle's edge functions in five words, which saves registers and shuffles. The three add up to
/// `sum` everywhere, so only two are kept.
struct SmallEdges {
  static_assert(rules::small_extent < 1 << 15);

  int32_t values[2], sum;  ///< at the triangle's anchor
  int32_t slopes[2];       ///< for a subpixel: across in the lower half, and down in the upper

  static __device__ __forceinline__ SmallEdges from(const rules::Edges& e) {
    const auto both = [&](int i) { return rules::shift_left(e.b[i], 16) | (e.a[i] & 0xFFFF); };
    return {{e.value[0], e.value[1]}, rules::magnitude(e.area), {both(0), both(1)}};
  }

  __device__ __forceinline__ int32_t a(int i) const {
    const int32_t first = static_cast<int16_t>(slopes[0]), second = static_cast<int16_t>(slopes[1]);
    return i == 0 ? first : (i == 1 ? second : -first - second);
  }
  __device__ __forceinline__ int32_t b(int i) const {
    return i < 2 ? slopes[i] >> 16 : -(slopes[0] >> 16) - (slopes[1] >> 16);
  }
  __device__ __forceinline__ int32_t bias(int i) const { return rules::top_left_bias(a(i), b(i)); }

  /// (x, y) counts in subpixels from the anchor, and must lie within the triangle's extent.
  __device__ __forceinline__ int32_t at(int i, int32_t x, int32_t y) const {
    const auto kept = [&](int k) { return values[k] + a(k) * x + b(k) * y; };
    return i < 2 ? kept(i) : sum - kept(0) - kept(1);
  }
  __device__ __forceinline__ bool covers(int32_t x, int32_t y) const {
    const int32_t biases[3] = {bias(0), bias(1), bias(2)};
    return rules::covers(biases, at(0, x, y), at(1, x, y), at(2, x, y));
  }
};

/// What decides a triangle's key at a sample.
struct Fill {
  SmallEdges edges;
  rules::ZInterpolant z;
  uint32_t id;
};

/// What all triangles of an item write to. `Filter` is rules::KeepAll or rules::BehindKeys.
template <rules::DepthKind Depth, class Filter>
struct Target {
  Key* keys;          ///< of the view
  const Key* peeled;  ///< likewise, if the filter peels
  int32_t depth_flip;

  /// For a covered sample at (x, y) from the anchor.
  __device__ __forceinline__ void put(uint32_t pixel, const Fill& f, int32_t x, int32_t y) const {
    const float z = interpolate_z(f.z, f.edges.at(0, x, y), f.edges.at(1, x, y), f.edges.at(2, x, y));
    const Key key = rules::make_key(rules::encode_depth<Depth>(z, depth_flip), f.id);
    if (passes_early_z(keys + pixel, rules::depth_bits_of(key)) &&
        (!Filter::peels || rules::BehindKeys::keeps(key, peeled[pixel])))
      atomic_depth_test(keys + pixel, key);
  }
};

// The two kinds of small triangle. The whole warp calls the methods that take an owner.

/// A triangle among pixel centres. Its anchor is the sample of its first cell.
struct RegularTriangle {
  Fill fill;
  uint32_t first_pixel;
  int32_t width;  ///< in cells

  __device__ __forceinline__ void place(const Grid& grid, const Box& /*extent*/, const Box& cells) {
    first_pixel = rules::RegularGrid::first_slot(grid, cells.x0, cells.y0);
    width = cells.x1 - cells.x0;
  }

  /// Exactly the covered samples, with the row in the second byte of their numbers.
  ///
  /// It solves rules::covers() for the cell t of the row: e + 256 a t > bias holds just where
  /// ((e - bias - 1) >> 8) + 1/2 + a t is positive. That is exact in floats, and its root is at least 2^-15
  /// from any whole number, which is more than the division's error for the 64 cells that matter.
  __device__ __forceinline__ Run samples_in_row(const Grid& /*grid*/, uint32_t owner, bool has_row,
                                                int32_t row) const {
    static_assert(rules::small_extent <= 64 * rules::subpixels);
    const SmallEdges edges = from_lane(fill.edges, owner);
    const float length = rules::to_float(from_lane(width, owner));
    if (!has_row) return {};
    float halfway[3], steps[3];
    for (int i = 0; i < 3; ++i) {
      const int32_t e = edges.at(i, 0, row * rules::subpixels);
      halfway[i] = rules::to_float((e - edges.bias(i) - 1) >> rules::subpixel_bits) + 0.5F;
      steps[i] = rules::to_float(edges.a(i));
    }
    const Crossings at = cross_edges(halfway, steps, length);
    const int32_t from = __float2int_ru(at.enters), to = __float2int_ru(at.leaves);
    return {static_cast<uint32_t>(row << 8 | from), static_cast<uint32_t>(rules::greater(to - from, 0))};
  }

  template <class Target>
  __device__ __forceinline__ void draw_sample(const Grid& grid, const Target& target, uint32_t owner,
                                              bool has_sample, uint32_t number) const {
    const Fill own = from_lane(fill, owner);
    const uint32_t first = from_lane(first_pixel, owner);
    if (!has_sample) return;
    const auto column = static_cast<int32_t>(number & 255), row = static_cast<int32_t>(number >> 8);
    target.put(first + row * grid.width + column, own, column * rules::subpixels, row * rules::subpixels);
  }
};

/// A triangle among a lens's samples, each of which it has to test. Its anchor is its extent's first corner.
struct ScatteredTriangle {
  struct Extent {
    int32_t x, y;
    int32_t size;  ///< the width in the lower half, and the height in the upper

    __device__ __forceinline__ Box box() const { return {x, y, x + (size & 0xFFFF), y + (size >> 16)}; }
  };

  /// Its edge functions, as cells_inside() reads them.
  struct Shape : SmallEdges {
    Extent extent;

    __device__ __forceinline__ int32_t at(int i, int32_t x, int32_t y) const {
      return SmallEdges::at(i, x - extent.x, y - extent.y);
    }
  };

  Fill fill;
  Extent extent;

  __device__ __forceinline__ void place(const Grid& /*grid*/, const Box& box, const Box& /*cells*/) {
    extent = {box.x0, box.y0, (box.y1 - box.y0) << 16 | (box.x1 - box.x0)};
  }

  __device__ __forceinline__ Run samples_in_row(const Grid& grid, uint32_t owner, bool has_row,
                                                int32_t row) const {
    using rules::ScatteredGrid;
    const Shape shape{from_lane(fill.edges, owner), from_lane(extent, owner)};
    if (!has_row) return {};
    Box cells = ScatteredGrid::cells_of(grid, shape.extent.box());
    cells.y0 += row;
    cells.y1 = cells.y0 + 1;
    // Finding a row's place on the screen costs as much as testing a few cells.
    if (cells.x1 - cells.x0 > 3) cells = cells_inside<ScatteredGrid>(grid, cells, shape, shape.extent.box());
    return samples_in<ScatteredGrid>(grid, cells);
  }

  template <class Target>
  __device__ __forceinline__ void draw_sample(const Grid& grid, const Target& target, uint32_t owner,
                                              bool has_sample, uint32_t number) const {
    const Fill own = from_lane(fill, owner);
    const Box box = from_lane(extent, owner).box();
    if (!has_sample) return;
    const auto [pixel, at] = numbered_sample<rules::ScatteredGrid>(grid, number);
    if (holds(box, at.x, at.y) && own.edges.covers(at.x - box.x0, at.y - box.y0))
      target.put(pixel, own, at.x - box.x0, at.y - box.y0);
  }
};

/// The pixel loop: it takes every full turn that the dealer has.
template <class Target, class Triangle>
__device__ __forceinline__ void draw_samples(const Grid& grid, const Target& target, const Triangle& own,
                                             Dealer& samples) {
  for (bool has_sample; __any_sync(all_lanes, has_sample = samples.next());)
    own.draw_sample(grid, target, samples.owner(), has_sample, samples.piece());
}

/// The whole warp calls this, each lane with a triangle of `rows` rows of cells, or of none.
template <class Target, class Triangle>
__device__ __forceinline__ void deal_rows(const Grid& grid, const Target& target, const Triangle& own,
                                          uint32_t rows) {
  const uint32_t end = running_sum(rows);
  const auto start = static_cast<int32_t>(end - rows),
             total = static_cast<int32_t>(from_lane(end, warp_size - 1));
  Dealer samples;
  for (auto row = static_cast<int32_t>(lane_index()); __any_sync(all_lanes, row < total);
       row += CudaTuning::warp) {
    const uint32_t owner = lane_holding(row, start);
    const Run run = own.samples_in_row(grid, owner, row < total, row - from_lane(start, owner));
    samples.offer(owner, run, (row | (CudaTuning::warp - 1)) + 1 >= total);
    draw_samples(grid, target, own, samples);
  }
}

/// Where triangles are far smaller than pixels, no box holds a second sample, and there is nothing to deal.
template <class Target>
__device__ __forceinline__ void draw_lone_samples(const Target& target, const RegularTriangle& own,
                                                  bool has_sample) {
  const bool is_covered = has_sample && own.fill.edges.covers(0, 0);
  if (__any_sync(all_lanes, is_covered) && is_covered) target.put(own.first_pixel, own.fill, 0, 0);
}

template <class Target>
__device__ __forceinline__ void draw_small(const Grid& grid, const Target& target, const RegularTriangle& own,
                                           uint32_t rows) {
  if (__any_sync(all_lanes, rows * own.width > 1)) return deal_rows(grid, target, own, rows);
  draw_lone_samples(target, own, rows != 0);
}

template <class Target>
__device__ __forceinline__ void draw_small(const Grid& grid, const Target& target,
                                           const ScatteredTriangle& own, uint32_t rows) {
  deal_rows(grid, target, own, rows);
}

}  // namespace rastrum::cuda
