// A large or clipped triangle's part of a tile, with SIMD across its samples.

#if defined(RASTRUM_RASTER_CPU_LARGE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_LARGE_INL_HPP
#undef RASTRUM_RASTER_CPU_LARGE_INL_HPP
#else
#define RASTRUM_RASTER_CPU_LARGE_INL_HPP
#endif

#include "raster/cpu/sliver-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// rules::key_at for a triangle that is not small, at half a vector of samples.
class LargeTriangle {
 public:
  HWY_INLINE LargeTriangle(const rules::Triangle& t, uint32_t id) : t_(t), id_(id) {}

  HWY_INLINE Keys keys_at(HalfPositions at) const {
    auto inside = Zero(dk) == Zero(dk);
    const Ints wide_x = BitCast(di, PromoteTo(dk, at.x)), wide_y = BitCast(di, PromoteTo(dk, at.y));
    for (const rules::Line& edge : t_.edges) {
      const Keys limit = Set(dk, rules::top_left_bias(edge.a, edge.b) - edge.c);
      inside = And(inside, limit < MulEven(splat(edge.a), wide_x) + MulEven(splat(edge.b), wide_y));
    }
    const auto z =
        DemoteTo(dhf, plane_z(Set(dd, t_.plane.coefficients.x), Set(dd, t_.plane.coefficients.y),
                              Set(dd, t_.plane.coefficients.z), PromoteTo(dd, at.x), PromoteTo(dd, at.y)));
    const auto held = Min(Max(z, Set(dhf, t_.plane.least_z)), Set(dhf, t_.plane.most_z));
    const Keys depth_bits = PromoteTo(dk, BitCast(dh, held) ^ Set(dh, t_.depth_flip));
    inside = AndNot(Or(depth_bits < Set(dk, t_.near_bits), Set(dk, t_.far_bits) < depth_bits), inside);
    return IfThenElse(inside, hn::ShiftLeft<32>(depth_bits) | Set(dk, id_), Set(dk, rules::empty_key));
  }

 private:
  rules::Triangle t_;
  uint32_t id_;
};

/// Calls `visit(row, first column, end column)` for the part of each row of `cells` that a triangle may
/// cover.
template <class Samples, class Visit>
HWY_INLINE void for_each_span(const Samples& samples, const rules::Triangle& t, const rules::Box& cells,
                              const Visit& visit) {
  const std::array lines{samples.lines()(t.edges[0]), samples.lines()(t.edges[1]),
                         samples.lines()(t.edges[2])};
  for (int top = cells.y0; top < cells.y1; top += lanes) {
    const Floats rows = to_float(splat(top) + lane_numbers(di)), least = to_float(splat(cells.x0)),
                 most = to_float(splat(cells.x1));
    Floats left = least, right = most;
    for (const rules::Vec3& line : lines) {
      // How far the inside reaches from column 0. Adding a half makes rounding give the next whole number.
      const Floats reach = (line.y * rows + line.z) * (1 / std::max(std::abs(line.x), 1e-9F));
      if (line.x > 0)
        left = greater(left, 0.5F - reach);
      else
        right = lesser(right, reach + 0.5F);
    }
    const Ints first = round_to_int(lesser(left, most)), end = round_to_int(greater(right, least));
    Spilled firsts, ends;
    firsts.set(first);
    ends.set(end);
    for_each_lane(lane_bits(both(less(first, end), first_lanes(cells.y1 - top))),
                  [&](int lane) HWY_ATTR RASTRUM_INLINE { visit(top + lane, firsts[lane], ends[lane]); });
  }
}

/// What lies beyond a span is outside the triangle or the tile, so its last vector needs no mask.
template <class Samples>
HWY_NOINLINE void draw_rows(const TileBuffer buffer, const Samples samples, const rules::Triangle& t,
                            const rules::Box cells, uint32_t id) {
  const LargeTriangle triangle(t, id);
  for_each_span(samples, t, cells, [&](int row, int first, int end) HWY_ATTR RASTRUM_INLINE {
    for (int column = first; column < end; column += key_lanes)
      depth_test(buffer.at(column, row), triangle.keys_at(samples.from(column, row)));
  });
}

/// `cells` are what Slivers::scan() found.
template <class Samples>
HWY_INLINE void draw_cells(const TileBuffer& buffer, const Samples& samples, const rules::Triangle& t,
                           const int32_t* cells, int count, uint32_t id) {
  const LargeTriangle triangle(t, id);
  Key* keys = buffer.at(0, 0);
  for (int first = 0; first < count; first += lanes) {
    const Ints cell = LoadU(di, cells + first);
    const Positions at = samples.at(cell);
    alignas(64) std::array<Key, lanes> fragments;
    Store(triangle.keys_at({LowerHalf(dh, at.x), LowerHalf(dh, at.y)}), dk, fragments.data());
    Store(triangle.keys_at({UpperHalf(dh, at.x), UpperHalf(dh, at.y)}), dk, fragments.data() + key_lanes);
    Spilled offsets;
    spill(TileBuffer::offset_of(cell), offsets);
    for (int i = 0; i < std::min(lanes, count - first); ++i)
      keys[offsets[i]] = std::min(keys[offsets[i]], fragments[i]);
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
