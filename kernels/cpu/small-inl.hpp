// Small triangles, gathered from several meshlets so that set-up runs on full vectors. The smallest are then
// drawn one to a lane; the others get a whole vector of samples each.

#if defined(RASTRUM_CPU_SMALL_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_SMALL_INL_HPP
#undef RASTRUM_CPU_SMALL_INL_HPP
#else
#define RASTRUM_CPU_SMALL_INL_HPP
#endif

#include <utility>

#include "cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// From a triangle's place among the meshlets to its number in the keys. Most triangles cover no sample, so
/// this is put off until one does.
struct Numbering {
  const uint32_t* ids;
  uint32_t first_id;

  HWY_INLINE uint32_t operator()(int32_t place) const { return first_id + ids[static_cast<uint32_t>(place)]; }
};

/// One vector of triangles after set-up.
struct SmallSetup {
  Box extent;
  Box cells;
  Edges edges;  ///< at the first sample of `cells`; with a lens, at the corner of `extent`
  Ints biases[3];
  ZInterpolant interpolant;
  Ints place;  ///< for a Numbering
};

/// One triangle of a SmallSetup at a time, in every lane.
class SetupSpreader {
 public:
  HWY_INLINE SetupSpreader(const SmallSetup& s, int32_t depth_flip, Numbering numbering)
      : depth_flip_(depth_flip), numbering_(numbering) {
    extents.set(s.extent);
    cells.set(s.cells);
    for (int i = 0; i < 3; ++i) {
      a_[i].set(s.edges.a[i]);
      b_[i].set(s.edges.b[i]);
      value_[i].set(s.edges.value[i]);
      biases_[i].set(s.biases[i]);
      slope_[i].set(bits_of(s.interpolant.slope[i]));
    }
    base_.set(bits_of(s.interpolant.base));
    places_.set(s.place);
  }

  HWY_INLINE Ints a(int lane, int edge) const { return splat(a_[edge][lane]); }
  HWY_INLINE Ints b(int lane, int edge) const { return splat(b_[edge][lane]); }
  HWY_INLINE Ints value(int lane, int edge) const { return splat(value_[edge][lane]); }
  HWY_INLINE Ints bias(int lane, int edge) const { return splat(biases_[edge][lane]); }
  HWY_INLINE uint32_t id(int lane) const { return numbering_(places_[lane]); }
  int32_t depth_flip() const { return depth_flip_; }

  HWY_INLINE ZInterpolant interpolant(int lane) const {
    return {float_of(splat(base_[lane])),
            {float_of(splat(slope_[0][lane])), float_of(splat(slope_[1][lane])),
             float_of(splat(slope_[2][lane]))}};
  }

  SpilledBoxes extents, cells;

 private:
  Spilled a_[3], b_[3], value_[3], biases_[3], slope_[3], base_, places_;
  int32_t depth_flip_;
  Numbering numbering_;
};

/// Offers two rows of keys. Interleaving works within 128 bits, so of each four lanes the first two are
/// neighbours in the upper row and the last two lie below them.
HWY_INLINE void depth_test(Key* upper, Key* lower, Mask covered, Ints depth_bits, Ints id) {
  depth_bits = select(covered, depth_bits, splat(rules::clear_depth));
  id = select(covered, id, splat(-1));
  depth_test(upper, BitCast(dk, InterleaveLower(di, id, depth_bits)));
  depth_test(lower, BitCast(dk, InterleaveUpper(di, id, depth_bits)));
}

HWY_INLINE void draw_in_blocks(const TileBuffer<false>& buffer, const SetupSpreader& s, int lane) {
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
  constexpr int stride = TileBuffer<false>::stride;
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

/// Through a lens, each half of the lanes takes a run of samples from one row of cells. Most triangles cover
/// none of them, so depth and keys wait for one that does.
HWY_INLINE void draw_in_blocks(const TileBuffer<true>& buffer, const SetupSpreader& s, int lane) {
  const Grid& grid = buffer.grid();
  const rules::Box cells = s.cells[lane], e = s.extents[lane];
  const Box extent{splat(e.x0), splat(e.y0), splat(e.x1), splat(e.y1)};
  const Ints biases[3] = {s.bias(lane, 0), s.bias(lane, 1), s.bias(lane, 2)};
  const auto run_bits = [](uint32_t first, uint32_t end) {
    return (1U << std::min<uint32_t>(end - first, key_lanes)) - 1;
  };
  for (int row = cells.y0; row < cells.y1; row += 2) {
    const int below = std::min(row + 1, cells.y1 - 1);
    const uint32_t upper_end = buffer.slot(cells.x1, row), lower_end = buffer.slot(cells.x1, below);
    uint32_t upper = buffer.slot(cells.x0, row), lower = buffer.slot(cells.x0, below);
    do {
      const Ints x = Combine(di, LoadU(dh, grid.sample_x + lower), LoadU(dh, grid.sample_x + upper));
      const Ints y = Combine(di, LoadU(dh, grid.sample_y + lower), LoadU(dh, grid.sample_y + upper));
      Ints edges[3];
      for (int k = 0; k < 3; ++k)
        edges[k] = s.value(lane, k) + s.a(lane, k) * (x - extent.x0) + s.b(lane, k) * (y - extent.y0);
      const uint32_t covered =
          lane_bits(both(holds(extent, x, y), covers(biases, edges[0], edges[1], edges[2]))) &
          (run_bits(upper, upper_end) | run_bits(lower, lower_end) << key_lanes);
      if (covered != 0) {
        Spilled depths;
        depths.set(
            encode_depth(interpolate_z(s.interpolant(lane), edges[0], edges[1], edges[2]), s.depth_flip()));
        const std::array<Key*, 2> keys{buffer.at_slot(upper, row), buffer.at_slot(lower, below)};
        for_each_lane(covered, [&, id = s.id(lane)](int i) {
          Key& key = keys[i / key_lanes][i % key_lanes];
          key = std::min(key, rules::make_key(depths[i], id));
        });
      }
      upper = std::min(upper + key_lanes, upper_end);
      lower = std::min(lower + key_lanes, lower_end);
    } while (upper != upper_end || lower != lower_end);
  }
}

/// Covered samples on their way to the keys. Two lanes may hit one pixel, so they land one by one.
class Fragments {
 public:
  explicit Fragments(Key* keys) : keys_(keys) {}

  HWY_INLINE void add(Mask covered, Ints offset, Ints depth_bits, Ints place) {
    const int count = count_;
    const Packing pack(lane_bits(covered));
    pack(offset, &offsets_[count]);
    pack(depth_bits, &depths_[count]);
    pack(place, &places_[count]);
    count_ = count + pack.count();
  }

  HWY_INLINE bool has_room_for(int vectors) const { return count_ + vectors * lanes <= capacity; }

  void land(Numbering numbering) {
    Key* keys = keys_;
    for (int i = 0, count = std::exchange(count_, 0); i < count; ++i) {
      keys[offsets_[i]] = std::min(keys[offsets_[i]], rules::make_key(depths_[i], numbering(places_[i])));
    }
  }

  static constexpr int most_vectors = 32;

 private:
  static constexpr int capacity = (most_vectors + 16) * lanes;
  Key* keys_;
  int count_ = 0;
  std::array<int32_t, capacity> offsets_, depths_, places_;
};

/// Each lane walks its own triangle's pixels; `remaining` counts them.
HWY_INLINE void draw_in_lanes(const rules::Box& tile, const SmallSetup& s, Ints remaining, int32_t depth_flip,
                              Fragments& fragments) {
  constexpr int stride = TileBuffer<false>::stride;
  const Ints one = splat(1), last_column = s.cells.x1 - s.cells.x0 - one;
  Ints e[3], across[3], next_row[3];
  for (int i = 0; i < 3; ++i) {
    e[i] = s.edges.value[i];
    across[i] = hn::ShiftLeft<subpixel_bits>(s.edges.a[i]);
    next_row[i] = hn::ShiftLeft<subpixel_bits>(s.edges.b[i]) - across[i] * last_column;
  }
  Ints offset = (s.cells.y0 - splat(tile.y0)) * splat(stride) + s.cells.x0 - splat(tile.x0);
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

/// Through a lens, no lane can step from one sample to the next. But neighbouring triangles share their
/// cells, so each sample in `cells` is tested against all of them at once.
HWY_INLINE void draw_by_samples(const TileBuffer<true>& buffer, const SmallSetup& s, Mask drawn,
                                const rules::Box& cells, int32_t depth_flip, Numbering numbering,
                                Fragments& fragments) {
  const Grid& grid = buffer.grid();
  for (int row = cells.y0; row < cells.y1; ++row) {
    const uint32_t first = buffer.slot(cells.x0, row), end = buffer.slot(cells.x1, row);
    auto offset = static_cast<int32_t>(buffer.at_slot(first, row) - buffer.keys());
    for (uint32_t slot = first; slot != end; ++slot, ++offset) {
      const Ints x = splat(grid.sample_x[slot]), y = splat(grid.sample_y[slot]);
      Ints e[3];
      for (int k = 0; k < 2; ++k)
        e[k] = s.edges.value[k] + s.edges.a[k] * (x - s.extent.x0) + s.edges.b[k] * (y - s.extent.y0);
      e[2] = magnitude(s.edges.area) - e[0] - e[1];
      const Mask covered = both(both(drawn, holds(s.extent, x, y)), covers(s.biases, e[0], e[1], e[2]));
      if (AllFalse(di, covered)) continue;
      if (!fragments.has_room_for(1)) fragments.land(numbering);
      fragments.add(covered, splat(offset),
                    encode_depth(interpolate_z(s.interpolant, e[0], e[1], e[2]), depth_flip), s.place);
    }
  }
}

/// The box around those of the chosen lanes, of which there must be one.
HWY_INLINE rules::Box join_cells(const Box& cells, Mask chosen) {
  const auto least = [&](Ints values) HWY_ATTR {
    return GetLane(MinOfLanes(di, select(chosen, values, splat(INT32_MAX))));
  };
  return {least(cells.x0), least(cells.y0), -least(Neg(cells.x1)), -least(Neg(cells.y1))};
}

template <bool Lens>
class SmallQueue {
 public:
  SmallQueue(const TileBuffer<Lens>& buffer, const CpuTuning& tuning)
      : buffer_(buffer),
        lane_pixels_(std::min(tuning.lane_pixels, Fragments::most_vectors)),
        lens_cells_(tuning.lens_cells),
        fragments_(buffer.keys()) {}

  /// Takes the first `count` lanes. All triangles between two flushes share a Draw.
  HWY_INLINE void push(const Vertex* corners, Ints place, int count) {
    const int at = count_;
    for (int k = 0; k < 3; ++k) {
      StoreU(corners[k].x, di, &x_[k][at]);
      StoreU(corners[k].y, di, &y_[k][at]);
      StoreU(bits_of(corners[k].z), di, &z_[k][at]);
    }
    StoreU(place, di, &places_[at]);
    // Through a lens a vector holds one meshlet's triangles, which lie together. The lanes after them get no
    // area.
    for (int k = 0; Lens && k < 3; ++k) StoreU(Zero(di), di, &x_[k][at + count]);
    count_ = at + (Lens ? lanes : count);
  }

  bool has_room_for_meshlet() const {
    return count_ + CpuTuning::largest_meshlet.triangles + lanes <= capacity;
  }

  void flush(const Transform& transform, Numbering numbering) {
    const int32_t depth_flip = transform.depth_flip, culled_sign = transform.culled_sign;
    for (int first = 0, count = std::exchange(count_, 0); first < count; first += lanes) {
      const SmallSetup s = set_up(first);
      const Mask drawn =
          both(both(first_lanes(count - first), has_cells(s.cells)), is_drawn(s.edges.area, culled_sign));
      Mask wide = drawn;
      if constexpr (Lens) {
        if (AllFalse(di, drawn)) continue;
        const rules::Box cells = join_cells(s.cells, drawn);
        if ((cells.x1 - cells.x0) * (cells.y1 - cells.y0) <= lens_cells_ * std::popcount(lane_bits(drawn))) {
          draw_by_samples(buffer_, s, drawn, cells, depth_flip, numbering, fragments_);
          continue;
        }
      } else {
        const Ints pixels = (s.cells.x1 - s.cells.x0) * (s.cells.y1 - s.cells.y0);
        wide = both(drawn, less(splat(lane_pixels_), pixels));
        if (!fragments_.has_room_for(lane_pixels_)) fragments_.land(numbering);
        draw_in_lanes(buffer_.cells(), s, IfThenElseZero(but_not(drawn, wide), pixels), depth_flip,
                      fragments_);
      }
      if (!AllFalse(di, wide)) draw_wide(SetupSpreader(s, depth_flip, numbering), lane_bits(wide));
    }
    fragments_.land(numbering);
  }

 private:
  static constexpr int capacity = 2 * CpuTuning::largest_meshlet.triangles;
  using Column = std::array<int32_t, capacity>;

  HWY_INLINE SmallSetup set_up(int first) const {
    Vertex v[3];
    for (int k = 0; k < 3; ++k)
      v[k] = {Load(di, &x_[k][first]), Load(di, &y_[k][first]), float_of(Load(di, &z_[k][first]))};
    SmallSetup s;
    s.extent = extent_of(v[0], v[1], v[2]);
    s.cells = buffer_.cells_within(s.extent);
    const Grid& grid = buffer_.grid();
    const Ints x = Lens ? s.extent.x0 : hn::ShiftLeft<subpixel_bits>(s.cells.x0 - splat(grid.origin_column));
    const Ints y = Lens ? s.extent.y0 : hn::ShiftLeft<subpixel_bits>(s.cells.y0 - splat(grid.origin_row));
    s.edges = make_edges(v[0], v[1], v[2], x, y);
    for (int i = 0; i < 3; ++i) s.biases[i] = top_left_bias(s.edges.a[i], s.edges.b[i]);
    s.interpolant = make_z_interpolant(v[0].z, v[1].z, v[2].z, s.edges.area);
    s.place = Load(di, &places_[first]);
    return s;
  }

  HWY_NOINLINE void draw_wide(const SetupSpreader& setups, uint32_t chosen) const {
    for (; chosen != 0; chosen &= chosen - 1) draw_in_blocks(buffer_, setups, std::countr_zero(chosen));
  }

  const TileBuffer<Lens>& buffer_;
  int lane_pixels_;
  int lens_cells_;
  int count_ = 0;
  Fragments fragments_;
  alignas(64) Column x_[3]{}, y_[3]{}, z_[3]{}, places_{};
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
