// Occlusion within a tile: the farthest rank of the tile, of each block, and the keys themselves (Greene et
// al., "Hierarchical Z-buffer visibility", 1993). Ranks only fall, so a stale maximum is still a bound.
// Drawing therefore updates nothing, and a query refreshes the blocks that it has to read.

template <bool Lens>
class Pyramid {
  static constexpr int block = CpuTuning::pyramid_block;
  static constexpr int blocks = CpuTuning::largest_tile / block;

 public:
  explicit Pyramid(const Canvas<Lens>& canvas) : canvas_(canvas) { block_ranks_.fill(rules::empty_rank); }

  /// Whether every sample of `cells`, within the tile, already shows something nearer than `rank`.
  HWY_INLINE bool hides(const rules::Box& cells, int32_t rank) {
    if (rank > tile_rank_) return true;
    if (cells.x1 - cells.x0 <= block && cells.y1 - cells.y0 <= block) return keys_hide(cells, rank);
    return blocks_hide(cells, rank);
  }

 private:
  HWY_INLINE Keys farthest_in_row(const rules::Box& cells, int row) const {
    Keys farthest = Zero(dk);
    const Key* end = canvas_.at(cells.x1, row);
    for (const Key* keys = canvas_.at(cells.x0, row); keys < end; keys += key_lanes) {
      farthest = Max(farthest, IfThenElseZero(lane_numbers(dk) < Set(dk, end - keys), LoadU(dk, keys)));
    }
    return farthest;
  }

  HWY_INLINE bool keys_hide(const rules::Box& cells, int32_t rank) const {
    const Keys limit = Set(dk, rules::make_key(rank, 0));
    for (int row = cells.y0; row < cells.y1; ++row) {
      if (!AllTrue(dk, farthest_in_row(cells, row) < limit)) return false;
    }
    return true;
  }

  int32_t farthest_rank(const rules::Box& cells) const {
    Keys farthest = Zero(dk);
    for (int row = cells.y0; row < cells.y1; ++row) farthest = Max(farthest, farthest_in_row(cells, row));
    return rules::rank_of(GetLane(MaxOfLanes(dk, farthest)));
  }

  bool blocks_hide(const rules::Box& cells, int32_t rank) {
    const rules::Box& tile = canvas_.cells();
    const auto same = [](const rules::Box& a, const rules::Box& b) {
      return std::memcmp(&a, &b, sizeof a) == 0;
    };
    int32_t farthest = 0;
    for (int y = (cells.y0 - tile.y0) / block; tile.y0 + y * block < cells.y1; ++y) {
      for (int x = (cells.x0 - tile.x0) / block; tile.x0 + x * block < cells.x1; ++x) {
        int32_t& known = block_ranks_[y * blocks + x];
        if (rank <= known) {
          const int left = tile.x0 + x * block, top = tile.y0 + y * block;
          const rules::Box whole = intersection(tile, {left, top, left + block, top + block});
          const rules::Box part = intersection(whole, cells);
          if (!keys_hide(part, rank)) return false;
          if (same(part, whole)) known = farthest_rank(whole);
        }
        farthest = std::max(farthest, known);
      }
    }
    if (same(cells, tile)) tile_rank_ = farthest;
    return true;
  }

  const Canvas<Lens>& canvas_;
  int32_t tile_rank_ = rules::empty_rank;
  std::array<int32_t, std::size_t{blocks} * blocks> block_ranks_;
};
