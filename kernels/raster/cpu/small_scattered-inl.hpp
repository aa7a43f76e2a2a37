// The pixel loops of small triangles where samples are scattered. A sample's offset from the triangle's box
// and an edge's gradient are pairs of 16 bits, so an edge function is one multiplication.

#if defined(RASTRUM_RASTER_CPU_SMALL_SCATTERED_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_SMALL_SCATTERED_INL_HPP
#undef RASTRUM_RASTER_CPU_SMALL_SCATTERED_INL_HPP
#else
#define RASTRUM_RASTER_CPU_SMALL_SCATTERED_INL_HPP
#endif

#include "raster/cpu/scattered_samples-inl.hpp"
#include "raster/cpu/small_regular-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Edge functions of the offset from the corner of a triangle's box.
struct PairedEdges {
  Ints gradient[3], value[3];

  /// An offset outside the box is held just outside any box, where no product overflows.
  HWY_INLINE void evaluate(Ints offset, Ints* e) const {
    offset = least_parts<uint16_t>(offset, splat((small_extent + 1) * 0x10001));
    for (int k = 0; k < 3; ++k) e[k] = value[k] + dot_pairs(offset, gradient[k]);
  }
};

template <class Triangles, class Test>
HWY_INLINE void draw_in_blocks(const Triangles triangles, const TileBuffer& buffer,
                               const ScatteredSamples& samples, const SetupSpreader& s, int lane,
                               const Test& test) {
  constexpr int stride = TileBuffer::stride;
  const rules::Box cells = s.cells[lane];
  const Ints x0 = splat(s.extents.x0[lane]), y0 = splat(s.extents.y0[lane]);
  const Ints corner = pair_of(x0 - splat(samples.extent().x0), y0 - splat(samples.extent().y0)),
             numbers = lane_numbers(di);
  const Ints order = (shift_right(numbers, 1) & splat(~1)) + (numbers & splat(1)) +
                     IfThenElseZero(TestBit(numbers, splat(2)), splat(key_lanes));
  const auto load = [&](const int32_t* upper) HWY_ATTR {
    return permuted(Combine(di, LoadU(dh, upper + stride), LoadU(dh, upper)), order);
  };
  if (const rules::Sample step = samples.block_step(); step.x != 0) {
    const Ints first = load(samples.table() + (cells.y0 * stride + cells.x0));
    return step_blocks(triangles, buffer, s, lane, minus_pairs(first, corner), step, test);
  }
  PairedEdges edges;
  Ints biases[3];
  for (int k = 0; k < 3; ++k) {
    edges.gradient[k] = s.gradient(lane, k);
    edges.value[k] = s.value(lane, k);
    biases[k] = s.bias(lane, k);
  }
  const auto held = [](Ints offset) HWY_ATTR { return least_parts<uint32_t>(offset, splat(0xFFFF)); };
  const ZInterpolant interpolant = s.interpolant(lane);
  const bool compact = samples.is_compact();
  const int32_t* table = samples.table();
  Key* keys = buffer.at(0, 0);
  for (int row = cells.y0; row < cells.y1; row += 2) {
    for (int at = row * stride + cells.x0; at < row * stride + cells.x1; at += key_lanes) {
      const Ints first = load(table + at);
      Ints e[3];
      edges.evaluate(compact ? minus_pairs(first, corner)
                             : pair_of(held(first - x0), held(load(table + at + TileBuffer::capacity) - y0)),
                     e);
      test(keys + at, covers(biases, e[0], e[1], e[2]), depth_bits_of(triangles, interpolant, e));
    }
  }
}

/// The columns of a triangle that takes a lane. One load fetches that many of its samples.
constexpr int scattered_lane_columns = 4;

/// Each lane walks its own triangle's cells, unless it has no `pixels`. The samples must be compact.
template <class Triangles>
HWY_INLINE void draw_in_lanes(const Triangles triangles, const ScatteredSamples& samples, const SmallSetup& s,
                              Ints pixels, FragmentQueue& fragments) {
  PairedEdges edges;
  for (int k = 0; k < 3; ++k) {
    edges.gradient[k] = pair_of(s.edges.a[k], s.edges.b[k]);
    edges.value[k] = s.edges.value[k];
  }
  const Ints corner =
                 pair_of(s.extent.x0 - splat(samples.extent().x0), s.extent.y0 - splat(samples.extent().y0)),
             width = s.cells.x1 - s.cells.x0;
  Ints start = s.cells.y0 * splat(TileBuffer::stride) + s.cells.x0;
  for (; any(less(Zero(di), pixels));
       pixels = pixels - greater(width, Zero(di)), start = start + splat(TileBuffer::stride)) {
    const Mask has_row = less(Zero(di), pixels);
    const auto words = gather_quads(samples.table(), IfThenElseZero(has_row, start));
    for (int column = 0; column < scattered_lane_columns; ++column) {
      const Mask active = both(has_row, less(splat(column), width));
      if (!any(active)) break;
      Ints e[3];
      edges.evaluate(minus_pairs(words[column], corner), e);
      fragments.add(both(active, covers(s.biases, e[0], e[1], e[2])), start + splat(column),
                    depth_bits_of(triangles, s.interpolant, e), s.place);
    }
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
