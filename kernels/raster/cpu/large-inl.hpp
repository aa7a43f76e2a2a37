// A large or clipped triangle's part of a tile, with SIMD across its samples.

#if defined(RASTRUM_RASTER_CPU_LARGE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_LARGE_INL_HPP
#undef RASTRUM_RASTER_CPU_LARGE_INL_HPP
#else
#define RASTRUM_RASTER_CPU_LARGE_INL_HPP
#endif

#include "raster/cpu/hiz-inl.hpp"
#include "raster/cpu/sliver-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// rules::key_at for a triangle that is not small, at half a vector of samples.
template <rules::DepthKind Depth>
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
    return keys_at(at, inside);
  }

  /// For samples of which it is known which are inside its edges.
  HWY_INLINE Keys keys_at(HalfPositions at, hn::Mask<decltype(dk)> inside) const {
    const auto z =
        DemoteTo(dhf, plane_z(Set(dd, t_.plane.coefficients.x), Set(dd, t_.plane.coefficients.y),
                              Set(dd, t_.plane.coefficients.z), PromoteTo(dd, at.x), PromoteTo(dd, at.y)));
    const Floats held = clamp(ZeroExtendVector(df, z), splat(t_.plane.least_z), splat(t_.plane.most_z));
    const Keys depth_bits = PromoteTo(
        dk, LowerHalf(dh, encode_clipped_depth<Depth>(held, t_.depth_flip, t_.near_bits, t_.far_bits)));
    return IfThenElse(And(inside, depth_bits < Set(dk, rules::clear_depth)),
                      hn::ShiftLeft<32>(depth_bits) | Set(dk, id_), Set(dk, rules::empty_key));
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

/// On a regular grid: the samples that a triangle covers in rows of `length`, which start `lines` rows below
/// the sample `origin`. They run from `first` to before `second`, so a sliver costs its height and not its
/// box. An edge's value is exact in a double wherever it is near, and then the floor of a quotient is too.
HWY_INLINE Pair find_covered(const rules::Line (&edges)[3], rules::Sample origin, Ints lines,
                             int32_t length) {
  Pair covered{splat(0), splat(length)};
  RASTRUM_UNROLLED
  for (const rules::Line& edge : edges) {
    const int64_t start = evaluate(edge, origin.x, origin.y) - rules::top_left_bias(edge.a, edge.b) - 1;
    const Doubles value = static_cast<double>(start) + rules::widen(edge.b) * subpixels * widen(lines);
    if (edge.a == 0) {
      covered.second = select(less(value, splat(0.0)), splat(0), covered.second);
      continue;
    }
    const Doubles cells =
        lesser(greater(value / (rules::magnitude(rules::widen(edge.a)) * subpixels), splat(-1.0 - length)),
               splat(1.0 + length));
    const Ints whole = truncate(cells), floor = whole - select(less(cells, widen(whole)), splat(1), splat(0));
    if (edge.a > 0) {
      covered.first = greater(covered.first, splat(0) - floor);
    } else {
      covered.second = lesser(covered.second, floor + splat(1));
    }
  }
  return covered;
}

/// On a grid, each row's span is exact, so its samples need no edge tests.
template <rules::DepthKind Depth, class Filter>
HWY_NOINLINE void draw_rows(const TileBuffer buffer, const RegularSamples samples, const rules::Triangle& t,
                            const rules::Box cells, uint32_t id) {
  const LargeTriangle<Depth> triangle(t, id);
  for (int top = cells.y0; top < cells.y1; top += lanes) {
    const rules::Box corner = samples.extent_of({cells.x0, top, cells.x1, top + 1});
    const Pair covered = find_covered(t.edges, {corner.x0, corner.y0}, lane_numbers(di), cells.x1 - cells.x0);
    Spilled firsts, ends;
    firsts.set(covered.first + splat(cells.x0));
    ends.set(covered.second + splat(cells.x0));
    for_each_lane(lane_bits(both(first_lanes(cells.y1 - top), less(covered.first, covered.second))),
                  [&](int lane) HWY_ATTR RASTRUM_INLINE {
                    for (int column = firsts[lane], end = ends[lane], row = top + lane; column < end;
                         column += key_lanes)
                      depth_test<Filter>(buffer.at(column, row),
                                         triangle.keys_at(samples.from(column, row),
                                                          lane_numbers(dk) < Set(dk, end - column)));
                  });
  }
}

/// Among scattered samples, what lies beyond a span is outside the triangle or the tile, so its last vector
/// needs no mask.
template <rules::DepthKind Depth, class Filter, class Samples>
requires Samples::is_scattered HWY_NOINLINE void draw_rows(const TileBuffer buffer, const Samples samples,
                                                           const rules::Triangle& t, const rules::Box cells,
                                                           uint32_t id) {
  const LargeTriangle<Depth> triangle(t, id);
  for_each_span(samples, t, cells, [&](int row, int first, int end) HWY_ATTR RASTRUM_INLINE {
    for (int column = first; column < end; column += key_lanes)
      depth_test<Filter>(buffer.at(column, row), triangle.keys_at(samples.from(column, row)));
  });
}

/// Draws a triangle that is not small in some cells of a tile.
template <rules::DepthKind Depth, class Samples>
HWY_INLINE void draw_large(const TileBuffer& buffer, const Samples& samples, const rules::Triangle& t,
                           const rules::Box& cells, uint32_t id) {
  assert(!t.small);
  buffer.peels() ? draw_rows<Depth, rules::BehindKeys>(buffer, samples, t, cells, id)
                 : draw_rows<Depth, rules::KeepAll>(buffer, samples, t, cells, id);
}

/// False if a triangle misses these cells, or if `hiz`, unless that is null, shows it to be hidden there.
template <rules::DepthKind Depth, class Samples>
HWY_INLINE bool may_show(const Samples& samples, HiZ* hiz, const rules::Triangle& t,
                         const rules::Box& cells) {
  if (!has_cells(cells)) return false;
  const rules::Box extent = intersection(samples.extent_of(cells), t.extent);
  return has_positions(extent) && may_touch(t, extent) &&
         (hiz == nullptr || !hiz->hides(cells, rules::nearest_depth_bits<Depth>(t, extent)));
}

/// Whether each of the cells that Slivers::scan() found shows something nearer than `depth_bits`.
HWY_INLINE bool are_hidden(const TileBuffer& buffer, const int32_t* cells, int count, int32_t depth_bits) {
  for (const int32_t cell : std::span(cells, count)) {
    if (rules::depth_bits_of(*buffer.at(cell & 0xFFFF, cell >> 16)) >= depth_bits) return false;
  }
  return true;
}

/// Draws a triangle that is not small in those cells.
template <rules::DepthKind Depth, class Samples>
HWY_INLINE void draw_cells(const TileBuffer& buffer, const Samples& samples, const rules::Triangle& t,
                           const int32_t* cells, int count, uint32_t id) {
  const LargeTriangle<Depth> triangle(t, id);
  const bool peels = buffer.peels();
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
      peels ? depth_test<rules::BehindKeys>(keys + offsets[i], fragments[i])
            : depth_test<rules::KeepAll>(keys + offsets[i], fragments[i]);
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
