// The pixel loops of small triangles where samples lie on a grid, so that edge functions step by additions.

#if defined(RASTRUM_CPU_SMALL_REGULAR_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_SMALL_REGULAR_INL_HPP
#undef RASTRUM_CPU_SMALL_REGULAR_INL_HPP
#else
#define RASTRUM_CPU_SMALL_REGULAR_INL_HPP
#endif

#include "cpu/regular_samples-inl.hpp"
#include "cpu/small_setup-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Tests a block of two rows. Interleaving works within 128 bits, so of each four lanes the first two are
/// neighbours in the upper row and the last two lie below them.
HWY_INLINE void depth_test(Key* upper, Key* lower, Mask covered, Ints depth_bits, Ints id) {
  depth_bits = select(covered, depth_bits, splat(INT32_MAX));
  depth_test(upper, BitCast(dk, InterleaveLower(di, id, depth_bits)));
  depth_test(lower, BitCast(dk, InterleaveUpper(di, id, depth_bits)));
}

HWY_INLINE void draw_in_blocks(const TileBuffer& buffer, const RegularSamples& /*samples*/,
                               const SetupSpreader& s, int lane) {
  const Ints numbers = lane_numbers(di);
  const Ints x =
      hn::ShiftLeft<subpixel_bits>((hn::ShiftRight<1>(numbers) & splat(~1)) | (numbers & splat(1)));
  const Mask is_lower = TestBit(numbers, splat(2));
  Ints row_start[3], across[3], down[3], biases[3];
  for (int i = 0; i < 3; ++i) {
    row_start[i] = s.value(lane, i) + s.a(lane, i) * x +
                   IfThenElseZero(is_lower, hn::ShiftLeft<subpixel_bits>(s.b(lane, i)));
    across[i] = hn::ShiftLeft<subpixel_bits + std::countr_zero(unsigned{key_lanes})>(s.a(lane, i));
    down[i] = hn::ShiftLeft<subpixel_bits + 1>(s.b(lane, i));
    biases[i] = s.bias(lane, i);
  }
  constexpr int stride = TileBuffer::stride;
  const rules::Box cells = s.cells[lane];
  const ZInterpolant interpolant = s.interpolant(lane);
  const Ints id = splat(static_cast<int32_t>(s.id(lane)));
  const int32_t depth_flip = s.depth_flip();
  Key* keys = buffer.at(cells.x0, cells.y0);
  for (int row = cells.y0; row < cells.y1; row += 2, keys += std::ptrdiff_t{2} * stride) {
    Ints e[3] = {row_start[0], row_start[1], row_start[2]};
    for (int column = 0; column < cells.x1 - cells.x0; column += key_lanes) {
      depth_test(keys + column, keys + column + stride, covers(biases, e[0], e[1], e[2]),
                 encode_depth(interpolate_z(interpolant, e[0], e[1], e[2]), depth_flip), id);
      for (int i = 0; i < 3; ++i) e[i] = e[i] + across[i];
    }
    for (int i = 0; i < 3; ++i) row_start[i] = row_start[i] + down[i];
  }
}

/// Each lane walks its own triangle's pixels; `remaining` counts them.
HWY_INLINE void draw_in_lanes(const RegularSamples& /*samples*/, const SmallSetup& s, Ints remaining,
                              int32_t depth_flip, FragmentQueue& fragments) {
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
                  encode_depth(interpolate_z(s.interpolant, e[0], e[1], e[2]), depth_flip), s.place);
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
