// The pixel loops of small triangles where samples lie on a grid, so that edge functions step by additions.

#if defined(RASTRUM_RASTER_CPU_SMALL_REGULAR_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_SMALL_REGULAR_INL_HPP
#undef RASTRUM_RASTER_CPU_SMALL_REGULAR_INL_HPP
#else
#define RASTRUM_RASTER_CPU_SMALL_REGULAR_INL_HPP
#endif

#include "raster/cpu/regular_samples-inl.hpp"
#include "raster/cpu/small_setup-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// The depth test of one triangle's blocks. A block has two rows. Interleaving works within 128 bits, so of
/// each four lanes the first two are neighbours in the upper row and the last two lie below them.
template <class Filter>
struct BlockTest {
  Ints id;

  HWY_INLINE void operator()(Key* upper, Mask covered, Ints depth_bits) const {
    depth_bits = select(covered, depth_bits, splat(INT32_MAX));
    depth_test<Filter>(upper, BitCast(dk, InterleaveLower(di, id, depth_bits)));
    depth_test<Filter>(upper + TileBuffer::stride, BitCast(dk, InterleaveUpper(di, id, depth_bits)));
  }
};

/// The pairs of a column and a row that a block's lanes stand for.
HWY_INLINE Ints cells_in_block() {
  const Ints numbers = lane_numbers(di);
  return pair_of((shift_right(numbers, 1) & splat(~1)) | (numbers & splat(1)),
                 shift_right(numbers, 1) & splat(1));
}

/// The depths that a block shows so far.
HWY_INLINE Ints depths_in_block(const Key* upper) {
  const Ints top = BitCast(di, LoadU(dk, upper)), bottom = BitCast(di, LoadU(dk, upper + TileBuffer::stride));
  return InterleaveUpper(di, InterleaveLower(di, top, bottom), InterleaveUpper(di, top, bottom));
}

/// For samples that repeat from block to block. `offsets` are pairs: where those of the first block lie, from
/// where the edge functions were set up. `step` is a block's size, in subpixels.
/// `test` is called as a BlockTest is.
template <class Triangles, class Test>
HWY_INLINE void step_blocks(const Triangles triangles, const TileBuffer& buffer, const SetupSpreader& s,
                            int lane, Ints offsets, rules::Sample step, const Test& test) {
  Ints row_start[3], across[3], down[3], biases[3];
  for (int i = 0; i < 3; ++i) {
    const Ints gradient = s.gradient(lane, i);
    row_start[i] = s.value(lane, i) + dot_pairs(offsets, gradient);
    across[i] = dot_pairs(splat(step.x), gradient);
    down[i] = dot_pairs(splat(step.y << 16), gradient);
    biases[i] = s.bias(lane, i);
  }
  constexpr int stride = TileBuffer::stride;
  const rules::Box cells = s.cells[lane];
  const ZInterpolant interpolant = s.interpolant(lane);
  Key* keys = buffer.at(cells.x0, cells.y0);
  for (int row = cells.y0; row < cells.y1; row += 2, keys += std::ptrdiff_t{2} * stride) {
    Ints e[3] = {row_start[0], row_start[1], row_start[2]};
    for (int column = 0; column < cells.x1 - cells.x0; column += key_lanes) {
      test(keys + column, covers(biases, e[0], e[1], e[2]), depth_bits_of(triangles, interpolant, e));
      for (int i = 0; i < 3; ++i) e[i] = e[i] + across[i];
    }
    for (int i = 0; i < 3; ++i) row_start[i] = row_start[i] + down[i];
  }
}

template <class Triangles, class Test>
HWY_INLINE void draw_in_blocks(const Triangles triangles, const TileBuffer& buffer,
                               const RegularSamples& /*samples*/, const SetupSpreader& s, int lane,
                               const Test& test) {
  step_blocks(triangles, buffer, s, lane, shift_left(cells_in_block(), subpixel_bits),
              {key_lanes * subpixels, 2 * subpixels}, test);
}

/// Each lane walks its own triangle's pixels; `remaining` counts them.
template <class Triangles>
HWY_INLINE void draw_in_lanes(const Triangles triangles, const RegularSamples& /*samples*/,
                              const SmallSetup& s, Ints remaining, FragmentQueue& fragments) {
  constexpr int stride = TileBuffer::stride;
  const Ints one = splat(1), last_column = s.cells.x1 - s.cells.x0 - one;
  Ints e[3], across[3], next_row[3];
  for (int i = 0; i < 3; ++i) {
    e[i] = s.edges.value[i];
    across[i] = hn::ShiftLeft<subpixel_bits>(s.edges.a[i]);
    next_row[i] = hn::ShiftLeft<subpixel_bits>(s.edges.b[i] - times_short(last_column, s.edges.a[i]));
  }
  Ints offset = times_short(splat(stride), s.cells.y0) + s.cells.x0;
  Ints column = Zero(di);
  for (Mask active = less(Zero(di), remaining); !AllFalse(di, active); active = less(Zero(di), remaining)) {
    fragments.add(both(active, covers(s.biases, e[0], e[1], e[2])), offset,
                  depth_bits_of(triangles, s.interpolant, e), s.place);
    const Mask wraps = equal(column, last_column);
    for (int i = 0; i < 3; ++i) e[i] = e[i] + select(wraps, next_row[i], across[i]);
    offset = offset + select(wraps, splat(stride) - last_column, one);
    column = IfThenZeroElse(wraps, column + one);
    remaining = remaining - one;
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
