// rules::EveryTest, with SIMD across fragments. They may be peeled off, cut out, out of range or translucent.

#if defined(RASTRUM_RASTER_CPU_FILTERED_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_FILTERED_INL_HPP
#undef RASTRUM_RASTER_CPU_FILTERED_INL_HPP
#else
#define RASTRUM_RASTER_CPU_FILTERED_INL_HPP
#endif

#include "raster/cpu/cutouts.hpp"
#include "raster/cpu/large-inl.hpp"
#include "raster/cpu/small_setup-inl.hpp"
#include "raster/cpu/tile.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Depths alone decide for most fragments. Those that are left wait for their alpha test.
template <class Samples>
class FilteredFragments final : public FragmentFilter {
 public:
  FilteredFragments(const TileContext& context, const TileBuffer& buffer, const Samples& samples)
      : uniforms_(context.uniforms),
        buffer_(buffer),
        samples_(samples),
        cutouts_{buffer.at(0, 0), context.layers} {}

  /// For what follows, until finish(). Small triangles have their places in `ids`.
  void begin(const Draw& draw, const uint32_t* ids) {
    assert(cutouts_.count == 0);
    draw_ = &draw;
    ids_ = ids;
  }

  /// Whether the draw's fragments need their alpha.
  bool reads_alpha() const { return draw_->masked || (draw_->translucent && cutouts_.layers != nullptr); }

  /// Small triangles lie within the range of depths.
  HWY_NOINLINE void take(const int32_t* offsets, const int32_t* depths, const int32_t* places,
                         int count) override {
    const auto* stored_depths = reinterpret_cast<const int32_t*>(buffer_.at(0, 0)) + 1;
    for (int i = 0; i < count; i += lanes) {
      const Mask exists = first_lanes(count - i);
      const Ints offset = IfThenElseZero(exists, LoadU(di, offsets + i)), depth_bits = LoadU(di, depths + i),
                 cell = TileBuffer::cell_at(offset);
      const Mask in_tile = both(exists, both(less(cell & splat(0xFFFF), splat(buffer_.cells().x1)),
                                             less(shift_right(cell, 16), splat(buffer_.cells().y1))));
      const Mask passes = both(in_tile, at_most(depth_bits, gather(stored_depths, offset + offset)));
      if (!any(passes)) continue;
      const Ints elements = load_words(
          [&](int lane) { return ids_ + static_cast<uint32_t>(places[std::min(i + lane, count - 1)]); });
      add(passes, offset, depth_bits, elements, samples_.at(IfThenElseZero(passes, cell)));
    }
  }

  /// For a triangle that is not small.
  HWY_NOINLINE void draw(const rules::Triangle& t, const rules::Box& cells, uint32_t element) {
    assert(!t.small);
    const LargeTriangle<rules::DepthKind::eye> triangle(t, 0);
    const Samples samples = samples_;
    for_each_span(samples, t, cells, [&](int row, int first, int end) HWY_ATTR RASTRUM_INLINE {
      for (int column = first; column < end; column += lanes) {
        const HalfPositions low = samples.from(column, row), high = samples.from(column + key_lanes, row);
        const Positions at{Combine(di, high.x, low.x), Combine(di, high.y, low.y)};
        const Ints depth_bits =
            ConcatOdd(di, BitCast(di, triangle.keys_at(high)), BitCast(di, triangle.keys_at(low)));
        Mask passes = both(both(first_lanes(end - column), less(depth_bits, splat(rules::clear_depth))),
                           at_most(depth_bits, load_keys(buffer_.at(column, row)).depth_bits));
        if (!any(passes)) continue;
        if (draw_->ranged)
          passes = both(passes,
                        is_in_range(uniforms_.views[draw_->view], draw_->cube_face, at.x, at.y, depth_bits));
        add(passes, splat(row * TileBuffer::stride + column) + lane_numbers(di), depth_bits,
            splat(static_cast<int32_t>(element)), at);
      }
    });
  }

  void finish() {
    if (cutouts_.count == 0) return;
    if (reads_alpha()) return cpu::draw_cutouts(uniforms_, *draw_, cutouts_);
    for (int i = 0, count = std::exchange(cutouts_.count, 0); i < count; ++i)
      depth_test<rules::KeepAll>(cutouts_.keys + cutouts_.offsets[i], cutouts_.key(*draw_, i));
  }

 private:
  HWY_INLINE void add(Mask passes, Ints offsets, Ints depth_bits, Ints elements, Positions at) {
    const Packing pack(lane_bits(passes));
    const int first = cutouts_.count;
    pack(offsets, &cutouts_.offsets[first]);
    pack(depth_bits, &cutouts_.depths[first]);
    pack(elements, &cutouts_.elements[first]);
    pack(at.x, &cutouts_.x[first]);
    pack(at.y, &cutouts_.y[first]);
    cutouts_.count = first + pack.count();
    if (buffer_.peels()) drop_peeled(first);
    if (cutouts_.count + lanes > Cutouts::capacity) finish();
  }

  HWY_NOINLINE void drop_peeled(int first) {
    for (int i = first, end = std::exchange(cutouts_.count, first); i < end; ++i) {
      const Key peeled = *TileBuffer::peeled_at(cutouts_.keys + cutouts_.offsets[i]);
      if (rules::BehindKeys::keeps(cutouts_.key(*draw_, i), peeled)) cutouts_.move(i, cutouts_.count++);
    }
  }

  const rules::Uniforms& uniforms_;
  const TileBuffer buffer_;
  const Samples& samples_;
  const Draw* draw_ = nullptr;
  const uint32_t* ids_ = nullptr;
  Cutouts cutouts_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
