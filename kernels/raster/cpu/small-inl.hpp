// Small triangles, gathered from several meshlets so that set-up runs on full vectors. The smallest are then
// drawn one to a lane, slivers along their length, and the others a block of samples at a time.

#if defined(RASTRUM_RASTER_CPU_SMALL_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_SMALL_INL_HPP
#undef RASTRUM_RASTER_CPU_SMALL_INL_HPP
#else
#define RASTRUM_RASTER_CPU_SMALL_INL_HPP
#endif

#include "raster/cpu/sliver-inl.hpp"
#include "raster/cpu/small_scattered-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

template <class Samples, class Triangles>
class SmallQueue {
 public:
  SmallQueue(const TileBuffer& buffer, const Samples& samples, const CpuTuning& tuning)
      : buffer_(buffer), samples_(samples), tuning_(tuning), fragments_(buffer) {}

  /// Takes the first `count` lanes. All triangles between two flushes share their `Triangles`.
  HWY_INLINE void push(const Vertex* corners, Ints reach, Ints place, int count) {
    const int at = count_;
    assert(count <= lanes && at + lanes <= capacity);
    for (int k = 0; k < 3; ++k) {
      StoreU(corners[k].x, di, &x_[k][at]);
      StoreU(corners[k].y, di, &y_[k][at]);
      StoreU(bits_of(corners[k].z), di, &z_[k][at]);
    }
    if constexpr (Samples::is_scattered) StoreU(reach, di, &reaches_[at]);
    StoreU(place, di, &places_[at]);
    count_ = at + count;
  }

  bool has_room_for_meshlet() const { return count_ + largest_meshlet.triangles + lanes <= capacity; }

  /// With a filter, the fragments go to that and not to the keys.
  void flush(const Triangles triangles, FragmentFilter* filter = nullptr) {
    fragments_.set_filter(filter);
    // A filter sets a triangle up once for each run of its fragments, and those from lanes make no runs.
    lane_pixels_ = std::min(tuning_.lane_pixels, filter != nullptr ? 4 : FragmentQueue::most_vectors);
    if (filter != nullptr) sort_near_to_far(triangles);
    for (int first = 0, count = std::exchange(count_, 0); first < count; first += lanes) {
      for (int lane = 0; lane < lanes; ++lane) triangles.prefetch_id(places_[first + lane]);
      const SmallSetup s = set_up(first);
      const Mask drawn = both(both(first_lanes(count - first), has_cells(s.cells)),
                              is_drawn(s.edges.area, triangles.culled_sign));
      const Ints pixels = times_short(s.cells.x1 - s.cells.x0, s.cells.y1 - s.cells.y0);
      const Mask in_lanes = both(drawn, takes_a_lane(s.cells, pixels)), wide = but_not(drawn, in_lanes);
      if (!fragments_.has_room_for(FragmentQueue::most_vectors)) fragments_.land(triangles);
      draw_in_lanes(triangles, samples_, s, IfThenElseZero(in_lanes, pixels), fragments_);
      if (any(wide)) draw_wide(SetupSpreader(s), first, wide, triangles);
    }
    fragments_.land(triangles);
  }

 private:
  static constexpr int capacity = 2 * largest_meshlet.triangles;
  using Column = std::array<int32_t, capacity>;

  /// Then fewer fragments reach a filter only to be hidden later.
  HWY_NOINLINE void sort_near_to_far(const Triangles triangles) {
    static_assert(std::has_single_bit<unsigned>(capacity));
    // The low bits of a depth make way for its place, so none are equal, and counting sorts them.
    alignas(64) Column order, ranks, unsorted;
    for (int first = 0; first < count_; first += lanes) {
      const Floats z = float_of(Load(di, &z_[0][first])) + float_of(Load(di, &z_[1][first])) +
                       float_of(Load(di, &z_[2][first]));
      const Ints depth =
          encode_depth<Triangles::depth>(z * (1.0F / 3), triangles.depth_flip) & splat(-capacity);
      Store(select(first_lanes(count_ - first), depth | (splat(first) + lane_numbers(di)), splat(INT32_MAX)),
            di, &order[first]);
    }
    for (int first = 0; first < count_; first += lanes) {
      const Ints own = Load(di, &order[first]);
      Ints nearer = Zero(di);
      for (int i = 0; i < count_; ++i) nearer = nearer - all_bits(less(splat(order[i]), own));
      Store(nearer, di, &ranks[first]);
    }
    for (Column* column : {x_, x_ + 1, x_ + 2, y_, y_ + 1, y_ + 2, z_, z_ + 1, z_ + 2, &reaches_, &places_}) {
      std::copy_n(column->begin(), count_, unsorted.begin());
      for (int i = 0; i < count_; ++i) (*column)[ranks[i]] = unsorted[i];
    }
  }

  HWY_INLINE Mask takes_a_lane(const Box& cells, Ints pixels) const {
    if constexpr (Samples::is_scattered) {
      // Rows of one cell each, beside a lane with four, would overfill the queue of fragments.
      const int rows = std::min(lane_pixels_ / (scattered_lane_columns + 2),
                                FragmentQueue::most_vectors / scattered_lane_columns);
      return both(at_most(cells.x1 - cells.x0, splat(scattered_lane_columns)),
                  at_most(cells.y1 - cells.y0, splat(samples_.is_compact() ? rows : 0)));
    }
    return at_most(pixels, splat(lane_pixels_));
  }

  HWY_INLINE void load_corners(int first, Vertex* v) const {
    for (int k = 0; k < 3; ++k)
      v[k] = {Load(di, &x_[k][first]), Load(di, &y_[k][first]), float_of(Load(di, &z_[k][first]))};
  }

  /// Where a triangle's edge functions are first evaluated.
  HWY_INLINE Positions origin_of(const Box& extent, const Box& cells) const {
    if constexpr (Samples::is_scattered) return {extent.x0, extent.y0};
    return {splat(samples_.extent().x0) + shift_left(cells.x0, subpixel_bits),
            splat(samples_.extent().y0) + shift_left(cells.y0, subpixel_bits)};
  }

  HWY_INLINE SmallSetup set_up(int first) const {
    Vertex v[3];
    load_corners(first, v);
    SmallSetup s;
    s.extent = extent_of(v[0], v[1], v[2]);
    s.cells = samples_.cells_of(s.extent, Load(di, &reaches_[first]));
    const Positions origin = origin_of(s.extent, s.cells);
    s.edges = make_edges(v[0], v[1], v[2], origin.x, origin.y);
    for (int i = 0; i < 3; ++i) s.biases[i] = top_left_bias(s.edges.a[i], s.edges.b[i]);
    s.interpolant = make_z_interpolant(v[0].z, v[1].z, v[2].z, s.edges.area);
    s.place = Load(di, &places_[first]);
    return s;
  }

  HWY_NOINLINE void draw_wide(const SetupSpreader& setups, int first, Mask wide, const Triangles triangles) {
    const auto side = [](const Spilled& from, const Spilled& to)
                          HWY_ATTR { return Load(di, to.data()) - Load(di, from.data()); };
    // With what the blocks overhang, on average.
    const Ints pixels = (side(setups.cells.x0, setups.cells.x1) + splat(key_lanes / 2)) *
                        (side(setups.cells.y0, setups.cells.y1) + splat(1));
    const Mask large_box = both(wide, less(splat(tuning_.sliver_pixels), pixels));
    uint32_t chosen = lane_bits(wide);
    if (any(large_box)) chosen &= ~draw_slivers(setups, first, large_box, pixels, triangles);
    if (fragments_.is_filtered()) return queue_blocks(setups, chosen, triangles);
    buffer_.peels() ? draw_blocks<rules::BehindKeys>(setups, chosen, triangles)
                    : draw_blocks<rules::KeepAll>(setups, chosen, triangles);
  }

  template <class Filter>
  HWY_INLINE void draw_blocks(const SetupSpreader& setups, uint32_t chosen, const Triangles& triangles) {
    for (; chosen != 0; chosen &= chosen - 1) {
      const int lane = std::countr_zero(chosen);
      draw_in_blocks(triangles, buffer_, samples_, setups, lane,
                     BlockTest<Filter>{setups.id(triangles, lane)});
    }
  }

  /// Queues the fragments that nothing hides so far.
  HWY_NOINLINE void queue_blocks(const SetupSpreader& setups, uint32_t chosen, const Triangles triangles) {
    const Ints offsets = TileBuffer::offset_of(cells_in_block());
    const Key* keys = buffer_.at(0, 0);
    for (; chosen != 0; chosen &= chosen - 1) {
      const int lane = std::countr_zero(chosen);
      draw_in_blocks(triangles, buffer_, samples_, setups, lane,
                     [&](const Key* upper, Mask covered, Ints depth_bits) HWY_ATTR RASTRUM_INLINE {
                       if (!fragments_.has_room_for(1)) fragments_.land(triangles);
                       fragments_.add(both(covered, at_most(depth_bits, depths_in_block(upper))),
                                      offsets + splat(static_cast<int32_t>(upper - keys)), depth_bits,
                                      setups.place(lane));
                     });
      if (fragments_.size() >= 8 * lanes) fragments_.land(triangles);
    }
  }

  /// Draws those of the chosen that are faster to scan than their boxes, and returns their lanes.
  HWY_NOINLINE uint32_t draw_slivers(const SetupSpreader& s, int first, Mask chosen, Ints pixels,
                                     const Triangles triangles) {
    Vertex v[3];
    load_corners(first, v);
    const Slivers slivers(samples_, v, chosen, tuning_.sliver_width);
    // A cell of a scan takes about as long as this many of a block.
    constexpr float cost = 4;
    const uint32_t taken = lane_bits(both(slivers.thin(), less(slivers.cells() * cost, to_float(pixels))));
    for_each_lane(taken, [&](int lane) HWY_ATTR RASTRUM_INLINE {
      Slivers::Cells cells;
      const int count = slivers.scan(lane, buffer_.cells(), cells);
      const Box extent = in_every_lane(s.extents[lane]);
      const Positions origin = origin_of(extent, in_every_lane(s.cells[lane]));
      const Ints biases[3] = {s.bias(lane, 0), s.bias(lane, 1), s.bias(lane, 2)};
      for (int i = 0; i < count; i += lanes) {
        const Ints cell = LoadU(di, &cells[i]);
        const Positions at = samples_.at(cell);
        const Ints offset = pair_of(at.x - origin.x, at.y - origin.y);
        Ints e[3];
        for (int k = 0; k < 3; ++k) e[k] = s.value(lane, k) + dot_pairs(offset, s.gradient(lane, k));
        if (!fragments_.has_room_for(1)) fragments_.land(triangles);
        fragments_.add(
            both(both(first_lanes(count - i), holds(extent, at.x, at.y)), covers(biases, e[0], e[1], e[2])),
            TileBuffer::offset_of(cell), depth_bits_of(triangles, s.interpolant(lane), e), s.place(lane));
      }
    });
    return taken;
  }

  const TileBuffer& buffer_;
  const Samples& samples_;
  const CpuTuning& tuning_;
  int lane_pixels_ = 0;
  int count_ = 0;
  FragmentQueue fragments_;
  alignas(64) Column x_[3]{}, y_[3]{}, z_[3]{}, reaches_{}, places_{};
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
