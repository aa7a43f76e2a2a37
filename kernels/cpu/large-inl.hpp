// A large or clipped triangle's part of a tile, row by row, with SIMD across samples.

#if defined(RASTRUM_CPU_LARGE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_LARGE_INL_HPP
#undef RASTRUM_CPU_LARGE_INL_HPP
#else
#define RASTRUM_CPU_LARGE_INL_HPP
#endif

#include "cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Where a triangle can be in a band of the screen, so that a sliver costs its length and not its box.
class SpanFinder {
 public:
  explicit SpanFinder(const rules::Triangle& t) {
    for (int i = 0; i < 3; ++i) {
      const rules::Line& edge = t.edges[i];
      if (edge.a == 0) continue;
      const double scale = 1 / std::abs(static_cast<double>(edge.a));
      // The margin covers the rounding of terms of up to 2^61.
      (edge.a > 0 ? left_ : right_)[i] = {edge.b * scale, (static_cast<double>(edge.c) + 4096) * scale + 2};
    }
  }

  /// Narrows the x range of `band`.
  HWY_INLINE rules::Box narrow(const rules::Box& band) const {
    double x0 = band.x0, x1 = band.x1;
    for (int i = 0; i < 3; ++i) {
      x0 = std::max(x0, -left_[i].reach(band));
      x1 = std::min(x1, right_[i].reach(band));
    }
    if (x0 > x1) return {1, band.y0, 0, band.y1};
    return {static_cast<int32_t>(x0), band.y0, static_cast<int32_t>(x1), band.y1};
  }

 private:
  struct Limit {
    double slope = 0;
    double offset = 1e300;

    HWY_INLINE double reach(const rules::Box& band) const {
      return std::max(slope * band.y0, slope * band.y1) + offset;
    }
  };
  std::array<Limit, 3> left_, right_;
};

/// rules::key_at for a triangle that is not small, at half a vector of samples.
HWY_INLINE Keys large_keys(const rules::Triangle& t, const Keys* limits, uint32_t id, hn::Vec<decltype(dh)> x,
                           hn::Vec<decltype(dh)> y, hn::Mask<decltype(dk)> inside) {
  const Ints wide_x = BitCast(di, PromoteTo(dk, x)), wide_y = BitCast(di, PromoteTo(dk, y));
  for (int i = 0; i < 3; ++i) {
    inside =
        And(inside, limits[i] < MulEven(splat(t.edges[i].a), wide_x) + MulEven(splat(t.edges[i].b), wide_y));
  }
  const auto z = DemoteTo(dhf, plane_z(Set(dd, t.plane.x), Set(dd, t.plane.y), Set(dd, t.plane.z),
                                       PromoteTo(dd, x), PromoteTo(dd, y)));
  const auto held = Min(Max(z, Set(dhf, t.least_z)), Set(dhf, t.most_z));
  const Keys depth_bits = PromoteTo(dk, BitCast(dh, held) ^ Set(dh, t.depth_flip));
  inside = AndNot(Or(depth_bits < Set(dk, t.near_bits), Set(dk, t.far_bits) < depth_bits), inside);
  return IfThenElse(inside, hn::ShiftLeft<32>(depth_bits) | Set(dk, id), Set(dk, rules::empty_key));
}

template <bool Lens>
void draw_large(const TileBuffer<Lens>& buffer, const rules::Triangle triangle, const rules::Box cells,
                uint32_t id) {
  const Grid grid = buffer.grid();
  const SpanFinder spans(triangle);
  Keys limits[3];
  for (int i = 0; i < 3; ++i) {
    const rules::Line& edge = triangle.edges[i];
    limits[i] = Set(dk, rules::top_left_bias(edge.a, edge.b) - edge.c);
  }
  for (int row = cells.y0; row < cells.y1; ++row) {
    const rules::Box span =
        spans.narrow(rules::extent_of(grid, rules::Box{cells.x0, row, cells.x1, row + 1}));
    if (span.x0 > span.x1) continue;
    const rules::Box touched =
        Lens ? lens_cells(grid, span) : pixel_cells(grid, {span.x0, 0, span.x1 + 1, 0});
    const int first = std::max(touched.x0, cells.x0), end = std::min(touched.x1, cells.x1);
    if (first >= end) continue;
    Key* keys = buffer.at(first, row);
    const std::ptrdiff_t count = buffer.at(end, row) - keys;
    auto x = Set(dh, rules::pixel_center(first, grid.origin_column)) +
             hn::ShiftLeft<subpixel_bits>(lane_numbers(dh));
    auto y = Set(dh, span.y0);
    for (std::ptrdiff_t i = 0; i < count; i += key_lanes, x = x + Set(dh, key_lanes * subpixels)) {
      if constexpr (Lens) {
        x = LoadU(dh, grid.sample_x + buffer.slot(first, row) + i);
        y = LoadU(dh, grid.sample_y + buffer.slot(first, row) + i);
      }
      depth_test(keys + i, large_keys(triangle, limits, id, x, y, lane_numbers(dk) < Set(dk, count - i)));
    }
  }
}

/// Each sample needs a texture look-up, which leaves little for SIMD to gain.
template <bool Lens>
void draw_masked(const TileBuffer<Lens>& buffer, const rules::Uniforms& uniforms, const Draw& draw,
                 const rules::Triangle& triangle, const rules::Box& cells, uint32_t element) {
  for (int row = cells.y0; row < cells.y1; ++row) {
    for (int column = cells.x0; column < cells.x1; ++column) {
      Key* key = buffer.at(column, row);
      for (uint32_t slot = buffer.slot(column, row); slot < buffer.slot(column + 1, row); ++slot, ++key) {
        *key = std::min(*key, key_at(uniforms, draw, triangle, element,
                                     sample_at(uniforms.grid, column, row, slot, Lens)));
      }
    }
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
