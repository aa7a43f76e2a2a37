// rules::EveryTest for a triangle of any size, with SIMD across its samples. They may be peeled off, cut out
// or out of range.

#if defined(RASTRUM_RASTER_CPU_FILTERED_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_FILTERED_INL_HPP
#undef RASTRUM_RASTER_CPU_FILTERED_INL_HPP
#else
#define RASTRUM_RASTER_CPU_FILTERED_INL_HPP
#endif

#include "raster/cpu/cutouts.hpp"
#include "raster/cpu/large-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// rules::depth_bits_at, at a vector of samples.
class AnyTriangle {
 public:
  HWY_INLINE explicit AnyTriangle(const rules::Triangle& t) : t_(t) {
    for (int i = 0; i < 3 && t.small; ++i) {
      at_corner_[i] = static_cast<int32_t>(evaluate(t.edges[i], t.extent.x0, t.extent.y0));
      biases_[i] = rules::top_left_bias(t.edges[i].a, t.edges[i].b);
    }
  }

  HWY_INLINE Ints depth_bits_at(HalfPositions low, HalfPositions high, Positions at) const {
    if (!t_.small) {
      const LargeTriangle<rules::DepthKind::eye> large(t_, 0);
      return ConcatOdd(di, BitCast(di, large.keys_at(high)), BitCast(di, large.keys_at(low)));
    }
    // Within its box, 32 bits hold a small triangle's edge functions.
    const Mask within = holds(in_every_lane(t_.extent), at.x, at.y);
    const Ints x = IfThenElseZero(within, at.x - splat(t_.extent.x0)),
               y = IfThenElseZero(within, at.y - splat(t_.extent.y0));
    const auto edge = [&](int i) HWY_ATTR RASTRUM_INLINE {
      return splat(t_.edges[i].a) * x + splat(t_.edges[i].b) * y + splat(at_corner_[i]);
    };
    const Ints e0 = edge(0), e1 = edge(1), e2 = edge(2),
               biases[3] = {splat(biases_[0]), splat(biases_[1]), splat(biases_[2])};
    const rules::ZInterpolant& z = t_.interpolant;
    const ZInterpolant lanes_z{splat(z.base), {splat(z.slope[0]), splat(z.slope[1]), splat(z.slope[2])}};
    return select(both(within, covers(biases, e0, e1, e2)),
                  encode_depth(interpolate_z(lanes_z, e0, e1, e2), t_.depth_flip), splat(rules::clear_depth));
  }

 private:
  const rules::Triangle t_;
  std::array<int32_t, 3> at_corner_{}, biases_{};
};

/// Depths alone decide for most samples, a vector at a time. Those that are left take the exact tests.
template <class Samples>
HWY_NOINLINE void draw_filtered(const TileBuffer buffer, const Samples samples,
                                const rules::Uniforms& uniforms, const Draw& draw, const rules::Triangle& t,
                                const rules::Box& cells, uint32_t element, Cutouts& cutouts) {
  const AnyTriangle triangle(t);
  const uint32_t id = draw.first_id + element;
  for_each_span(samples, t, cells, [&](int row, int first, int end) HWY_ATTR RASTRUM_INLINE {
    for (int column = first; column < end; column += lanes) {
      const HalfPositions low = samples.from(column, row), high = samples.from(column + key_lanes, row);
      const Positions at{Combine(di, high.x, low.x), Combine(di, high.y, low.y)};
      const Ints depth_bits = triangle.depth_bits_at(low, high, at);
      Key* stored = buffer.at(column, row);
      Mask passes = both(both(first_lanes(end - column), less(depth_bits, splat(rules::clear_depth))),
                         at_most(depth_bits, load_keys(stored).depth_bits));
      if (!any(passes)) continue;
      const Key* peeled = buffer.peels() ? TileBuffer::peeled_at(stored) : nullptr;
      if (peeled != nullptr) passes = both(passes, at_most(load_keys(peeled).depth_bits, depth_bits));
      if (draw.ranged) {
        const rules::View& view = uniforms.views[draw.view];
        passes = both(passes, is_in_range(view, draw.cube_face, at.x, at.y, depth_bits));
      }
      Spilled depths, x, y;
      depths.set(depth_bits);
      x.set(at.x);
      y.set(at.y);
      for_each_lane(lane_bits(passes), [&](int lane) HWY_ATTR RASTRUM_INLINE {
        const Key key = rules::make_key(depths[lane], id);
        if (peeled != nullptr && !rules::BehindKeys::keeps(key, peeled[lane])) return;
        if (draw.masked) return cutouts.add(stored + lane, key, element, {x[lane], y[lane]});
        stored[lane] = std::min(stored[lane], key);
      });
      if (cutouts.is_full()) cpu::draw_cutouts(uniforms, draw, cutouts);
    }
  });
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
