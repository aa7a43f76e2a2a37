// Small triangles, gathered from several clusters so that set-up runs on full vectors. The smallest are then
// drawn one to a lane; the others get a whole vector of samples each.

/// One vector of triangles after set-up.
struct SmallSetup {
  Box extent;
  Box cells;
  Edges edges;  ///< at the first sample of `cells`; with a lens, at the corner of `extent`
  Ints floors[3];
  Ramp ramp;
  Ints id;
};

/// One triangle of a SmallSetup at a time, in every lane.
class SetupSpreader {
 public:
  HWY_INLINE explicit SetupSpreader(const SmallSetup& s) {
    extents_.set(s.extent);
    cells_.set(s.cells);
    for (int i = 0; i < 3; ++i) {
      a_[i].set(s.edges.a[i]);
      b_[i].set(s.edges.b[i]);
      value_[i].set(s.edges.value[i]);
      floors_[i].set(s.floors[i]);
      slope_[i].set(bits_of(s.ramp.slope[i]));
    }
    base_.set(bits_of(s.ramp.base));
    id_.set(s.id);
  }

  rules::Box cells(int lane) const { return cells_[lane]; }

  HWY_INLINE SmallSetup spread(int lane) const {
    SmallSetup s;
    s.extent = {splat(extents_.x0[lane]), splat(extents_.y0[lane]), splat(extents_.x1[lane]),
                splat(extents_.y1[lane])};
    for (int i = 0; i < 3; ++i) {
      s.edges.a[i] = splat(a_[i][lane]);
      s.edges.b[i] = splat(b_[i][lane]);
      s.edges.value[i] = splat(value_[i][lane]);
      s.floors[i] = splat(floors_[i][lane]);
      s.ramp.slope[i] = float_of(splat(slope_[i][lane]));
    }
    s.ramp.base = float_of(splat(base_[lane]));
    s.id = splat(id_[lane]);
    return s;
  }

 private:
  SpilledBoxes extents_, cells_;
  Spilled a_[3], b_[3], value_[3], floors_[3], slope_[3], base_, id_;
};

/// Offers two rows of keys. Interleaving works within 128 bits, so of each four lanes the first two are
/// neighbours in the upper row and the last two lie below them.
HWY_INLINE void keep_nearer(Key* upper, Key* lower, Mask covered, Ints rank, Ints id) {
  rank = select(covered, rank, splat(rules::empty_rank));
  id = select(covered, id, splat(-1));
  keep_nearer(upper, BitCast(dk, InterleaveLower(di, id, rank)));
  keep_nearer(lower, BitCast(dk, InterleaveUpper(di, id, rank)));
}

HWY_INLINE Ints block_column() {
  return (hn::ShiftRight<1>(Iota(di, 0)) & splat(~1)) | (Iota(di, 0) & splat(1));
}
HWY_INLINE Mask block_is_lower() { return TestBit(Iota(di, 0), splat(2)); }

HWY_INLINE void draw_in_blocks(const Canvas<false>& canvas, const SmallSetup& s, rules::Box cells,
                               int32_t rank_flip) {
  const Ints x = hn::ShiftLeft<subpixel_bits>(block_column());
  Ints row_start[3], across[3], down[3];
  for (int i = 0; i < 3; ++i) {
    row_start[i] = s.edges.value[i] + s.edges.a[i] * x +
                   IfThenElseZero(block_is_lower(), hn::ShiftLeft<subpixel_bits>(s.edges.b[i]));
    across[i] = ShiftLeftSame(s.edges.a[i], subpixel_bits + std::countr_zero(unsigned{key_lanes}));
    down[i] = hn::ShiftLeft<subpixel_bits + 1>(s.edges.b[i]);
  }
  constexpr int stride = Canvas<false>::stride;
  Key* keys = canvas.at(cells.x0, cells.y0);
  for (int row = cells.y0; row < cells.y1; row += 2, keys += std::ptrdiff_t{2} * stride) {
    Ints e[3] = {row_start[0], row_start[1], row_start[2]};
    for (int column = 0; column < cells.x1 - cells.x0; column += key_lanes) {
      keep_nearer(keys + column, keys + column + stride, covers(s.floors, e[0], e[1], e[2]),
                  rank_from_z(ramp_z(s.ramp, e[0], e[1], e[2]), rank_flip), s.id);
      for (int i = 0; i < 3; ++i) e[i] = e[i] + across[i];
    }
    for (int i = 0; i < 3; ++i) row_start[i] = row_start[i] + down[i];
  }
}

HWY_INLINE Ints load_two_rows(const int32_t* upper, const int32_t* lower) {
  const hn::Repartition<int64_t, decltype(dh)> pairs;
  const auto widen = [&](const int32_t* from) HWY_ATTR {
    const auto half = BitCast(pairs, LoadU(dh, from));
    return Combine(dk, half, half);
  };
  if constexpr (lanes == 4) return BitCast(di, OddEven(widen(lower), widen(upper)));
  const auto order = IndicesFromVec(dk, hn::ShiftRight<1>(Iota(dk, 0)));
  return BitCast(di, OddEven(TableLookupLanes(widen(lower), order), TableLookupLanes(widen(upper), order)));
}

HWY_INLINE void draw_in_blocks(const Canvas<true>& canvas, const SmallSetup& s, rules::Box cells,
                               int32_t rank_flip) {
  const Grid& grid = canvas.grid();
  for (int row = cells.y0; row < cells.y1; row += 2) {
    const int below = std::min(row + 1, cells.y1 - 1);
    const uint32_t upper = canvas.slot(cells.x0, row), lower = canvas.slot(cells.x0, below);
    const auto upper_count = static_cast<int32_t>(canvas.slot(cells.x1, row) - upper);
    const auto lower_count = static_cast<int32_t>(canvas.slot(cells.x1, below) - lower);
    const Ints count = select(block_is_lower(), splat(lower_count), splat(upper_count));
    Key* upper_keys = canvas.at(cells.x0, row);
    Key* lower_keys = canvas.at(cells.x0, below);
    for (int32_t i = 0; i < std::max(upper_count, lower_count); i += key_lanes) {
      const int32_t u = std::min(i, upper_count), l = std::min(i, lower_count);
      const Ints x = load_two_rows(grid.sample_x + upper + u, grid.sample_x + lower + l);
      const Ints y = load_two_rows(grid.sample_y + upper + u, grid.sample_y + lower + l);
      Ints e[3];
      for (int k = 0; k < 3; ++k)
        e[k] = s.edges.value[k] + s.edges.a[k] * (x - s.extent.x0) + s.edges.b[k] * (y - s.extent.y0);
      const Mask covered = both(both(less(block_column() + splat(i), count), holds(s.extent, x, y)),
                                covers(s.floors, e[0], e[1], e[2]));
      keep_nearer(upper_keys + u, lower_keys + l, covered,
                  rank_from_z(ramp_z(s.ramp, e[0], e[1], e[2]), rank_flip), s.id);
    }
  }
}

/// Covered samples on their way to the keys. Two lanes may hit one pixel, so they land one by one.
class Fragments {
 public:
  explicit Fragments(Key* keys) : keys_(keys) {}

  HWY_INLINE void add(Mask covered, Ints offset, Ints rank, Ints id) {
    const int count = count_;
    pack(offset, covered, &offsets_[count]);
    pack(rank, covered, &ranks_[count]);
    pack(id, covered, &ids_[count]);
    count_ = count + count_of(covered);
  }

  HWY_INLINE bool has_room_for(int vectors) const { return count_ + vectors * lanes <= capacity; }

  void land() {
    Key* keys = keys_;
    for (int i = 0, count = std::exchange(count_, 0); i < count; ++i) {
      keys[offsets_[i]] = std::min(keys[offsets_[i]], rules::make_key(ranks_[i], ids_[i]));
    }
  }

  static constexpr int most_vectors = 32;

 private:
  static constexpr int capacity = (most_vectors + 16) * lanes;
  Key* keys_;
  int count_ = 0;
  std::array<int32_t, capacity> offsets_, ranks_, ids_;
};

/// Each lane walks its own triangle's pixels; `remaining` counts them.
HWY_INLINE void draw_in_lanes(const rules::Box& tile, const SmallSetup& s, Ints remaining, int32_t rank_flip,
                              Fragments& fragments) {
  constexpr int stride = Canvas<false>::stride;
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
    fragments.add(both(active, covers(s.floors, e[0], e[1], e[2])), offset,
                  rank_from_z(ramp_z(s.ramp, e[0], e[1], e[2]), rank_flip), s.id);
    const Mask wraps = equal(column, last_column);
    for (int i = 0; i < 3; ++i) e[i] = e[i] + select(wraps, next_row[i], across[i]);
    offset = offset + select(wraps, splat(stride) - last_column, one);
    column = IfThenZeroElse(wraps, column + one);
    remaining = remaining - one;
  }
}

template <bool Lens>
class SmallQueue {
 public:
  SmallQueue(const Canvas<Lens>& canvas, const CpuTuning& tuning)
      : canvas_(canvas),
        lane_pixels_(std::min(tuning.lane_pixels, Fragments::most_vectors)),
        fragments_(canvas.keys()) {}

  /// Takes the first `count` lanes. All triangles between two flushes share a Transform.
  HWY_INLINE void push(const Vertex* corners, Ints id, int count) {
    const int at = count_;
    for (int k = 0; k < 3; ++k) {
      StoreU(corners[k].x, di, &x_[k][at]);
      StoreU(corners[k].y, di, &y_[k][at]);
      StoreU(bits_of(corners[k].z), di, &z_[k][at]);
    }
    StoreU(id, di, &ids_[at]);
    count_ = at + count;
  }

  bool has_room_for_cluster() const {
    return count_ + CpuTuning::largest_cluster.triangles + lanes <= capacity;
  }

  void flush(const Transform& transform) {
    const int32_t rank_flip = transform.rank_flip, culled_sign = transform.culled_sign;
    for (int first = 0, count = std::exchange(count_, 0); first < count; first += lanes) {
      const SmallSetup s = set_up(first);
      const Mask drawn = both(both(less(Iota(di, first), splat(count)), has_cells(s.cells)),
                              is_drawn(s.edges.area, culled_sign));
      Mask wide = drawn;
      if constexpr (!Lens) {
        const Ints pixels = (s.cells.x1 - s.cells.x0) * (s.cells.y1 - s.cells.y0);
        wide = both(drawn, less(splat(lane_pixels_), pixels));
        if (!fragments_.has_room_for(lane_pixels_)) fragments_.land();
        draw_in_lanes(canvas_.cells(), s, IfThenElseZero(but_not(drawn, wide), pixels), rank_flip,
                      fragments_);
      }
      if (!AllFalse(di, wide)) draw_wide(SetupSpreader(s), lane_bits(wide), rank_flip);
    }
    fragments_.land();
  }

 private:
  static constexpr int capacity = 2 * CpuTuning::largest_cluster.triangles;
  using Column = std::array<int32_t, capacity>;

  HWY_INLINE SmallSetup set_up(int first) const {
    Vertex v[3];
    for (int k = 0; k < 3; ++k)
      v[k] = {Load(di, &x_[k][first]), Load(di, &y_[k][first]), float_of(Load(di, &z_[k][first]))};
    SmallSetup s;
    s.extent = extent_of(v[0], v[1], v[2]);
    s.cells = canvas_.cells_within(s.extent);
    const Grid& grid = canvas_.grid();
    const Ints x = Lens ? s.extent.x0 : hn::ShiftLeft<subpixel_bits>(s.cells.x0 - splat(grid.origin_column));
    const Ints y = Lens ? s.extent.y0 : hn::ShiftLeft<subpixel_bits>(s.cells.y0 - splat(grid.origin_row));
    s.edges = make_edges(v[0], v[1], v[2], x, y);
    for (int i = 0; i < 3; ++i) s.floors[i] = edge_floor(s.edges.a[i], s.edges.b[i]);
    s.ramp = make_ramp(v[0].z, v[1].z, v[2].z, s.edges.area);
    s.id = Load(di, &ids_[first]);
    return s;
  }

  HWY_NOINLINE void draw_wide(const SetupSpreader& setups, uint32_t chosen, int32_t rank_flip) const {
    for_each_lane(chosen, [&](int lane) HWY_ATTR {
      draw_in_blocks(canvas_, setups.spread(lane), setups.cells(lane), rank_flip);
    });
  }

  const Canvas<Lens>& canvas_;
  int lane_pixels_;
  int count_ = 0;
  Fragments fragments_;
  alignas(64) Column x_[3]{}, y_[3]{}, z_[3]{}, ids_{};
};
