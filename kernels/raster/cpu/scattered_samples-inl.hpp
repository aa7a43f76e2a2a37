// The samples of a tile through a lens, or with several a pixel: a table of positions, one for each cell, and
// a TileMap that says which cells to look in. RegularSamples describes the methods.

#if defined(RASTRUM_RASTER_CPU_SCATTERED_SAMPLES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_SCATTERED_SAMPLES_INL_HPP
#undef RASTRUM_RASTER_CPU_SCATTERED_SAMPLES_INL_HPP
#else
#define RASTRUM_RASTER_CPU_SCATTERED_SAMPLES_INL_HPP
#endif

#include "raster/cpu/regular_samples-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

class ScatteredSamples {
  static constexpr int stride = TileBuffer::stride;

 public:
  static constexpr bool is_scattered = true;

  /// Whether 16 bits tell the samples apart that a small triangle can meet.
  static bool is_compact(const rules::Box& extent) {
    return std::max(extent.x1 - extent.x0, extent.y1 - extent.y0) < 0xFFFF - small_extent;
  }

  /// `extent` holds all samples.
  ScatteredSamples(const Grid& grid, const rules::Box& pixels, const SamplePattern& pattern,
                   const rules::Box& extent, const std::optional<FittedMap>& fitted, Buffer<int32_t>& storage)
      : grid_(grid),
        pixels_(pixels),
        pattern_(pattern),
        extent_(extent),
        cells_{0, 0, (pixels.x1 - pixels.x0) << pattern.across_bits,
               (pixels.y1 - pixels.y0) << pattern.down_bits},
        compact_(is_compact(extent)) {
    if (storage.size() == 0) {
      storage = Buffer<int32_t>(2 * TileBuffer::capacity);
      std::fill(storage.begin(), storage.end(), 0);
    }
    table_ = storage.data();
    if (!fitted || !fill_table(fitted->map)) fill_table(box_map(extent, cells_.x1, cells_.y1));
    lines_.emplace(map_, margin_u_, margin_v_);
    if (!grid.has_lens() && compact_ && pattern.across() <= key_lanes && pattern.down() <= 2)
      block_step_ = {key_lanes * subpixels >> pattern.across_bits, 2 * subpixels >> pattern.down_bits};
  }

  const rules::Box& cells() const { return cells_; }
  const rules::Box& extent() const { return extent_; }
  rules::Box extent_of(const rules::Box& /*cells*/) const { return extent_; }
  bool is_compact() const { return compact_; }
  /// In subpixels, if every block of two rows and `key_lanes` columns has the same samples. Else zero.
  rules::Sample block_step() const { return block_step_; }
  float margin_u() const { return margin_u_; }
  float margin_v() const { return margin_v_; }
  const LineMap& lines() const { return *lines_; }

  /// Sets the keys of the pixels that have no ray.
  void set_rayless(const TileBuffer& buffer, Key key) const {
    for (int row = 0; has_rayless_ && row < cells_.y1; ++row) {
      const int32_t* centers =
          grid_.center_x + pixel_index(grid_, 0, pixels_.x0, pixels_.y0 + (row >> pattern_.down_bits));
      for (int column = 0; column < cells_.x1; ++column) {
        if (centers[column >> pattern_.across_bits] == rules::no_ray) *buffer.at(column, row) = key;
      }
    }
  }

  HWY_INLINE Box cells_of(const Box& extent) const {
    const Box e = intersection(extent, in_every_lane(extent_));
    if (!grid_.has_lens()) return cells_of(extent, least_bytes(reach_of(e.x0, e.y0), reach_of(e.x1, e.y1)));
    return cells_of(extent, least_bytes(least_bytes(reach_of(e.x0, e.y0), reach_of(e.x1, e.y0)),
                                        least_bytes(reach_of(e.x0, e.y1), reach_of(e.x1, e.y1))));
  }

  HWY_NOINLINE rules::Box cells_of(const rules::Box& extent) const {
    const Box cells = cells_of(in_every_lane(extent));
    return {GetLane(cells.x0), GetLane(cells.y0), GetLane(cells.x1), GetLane(cells.y1)};
  }

  HWY_INLINE Box cells_of(const Box& extent, Ints reach) const {
    const Mask meets = has_positions(intersection(extent, in_every_lane(extent_)));
    return {byte_of(reach, 0), byte_of(reach, 1), IfThenElseZero(meets, byte_of(Not(reach), 2)),
            byte_of(Not(reach), 3)};
  }

  HWY_INLINE VertexCells cells_at(const Vertex& v, Ints vertex) const {
    const Box near = cells_near(v.x, v.y);
    // A vertex with a sample within the margin gets a number that no other has.
    const Ints own = vertex + splat(CpuTuning::largest_tile + 1);
    return {select(equal(near.x0, near.x1), near.x0, own), select(equal(near.y0, near.y1), near.y0, own),
            reach_of(near)};
  }

  /// Where it is mapped, it is right to 2^-9 of a cell: a few roundings of terms that stay below 2^13.
  HWY_INLINE TilePoint to_tile(Ints screen_x, Ints screen_y) const {
    const Floats x = to_float(screen_x - splat(map_.origin.x)), y = to_float(screen_y - splat(map_.origin.y));
    const auto apply = [&](rules::Vec3 row) HWY_ATTR { return row.x * x + row.y * y + row.z; };
    const auto bound = [&](rules::Vec3 row)
                           HWY_ATTR { return row.x * magnitude(x) + row.y * magnitude(y) + row.z; };
    if (!grid_.has_lens()) return {apply(map_.u), apply(map_.v), less(bound(uv_terms_), splat(0x1p13F))};
    const Floats w = apply(map_.w), scale = 1.0F / w, u = apply(map_.u) * scale, v = apply(map_.v) * scale;
    return {u, v,
            less(bound(uv_terms_) + (magnitude(u) + magnitude(v) + 1.0F) * bound(w_terms_), w * 0x1p13F)};
  }

  HWY_INLINE Positions at(Ints cell) const {
    const Ints offset = TileBuffer::offset_of(cell), first = gather(table_, offset);
    if (!compact_) return {first, gather(table_ + TileBuffer::capacity, offset)};
    return {splat(extent_.x0) + (first & splat(0xFFFF)), splat(extent_.y0) + shift_right_unsigned(first, 16)};
  }

  HWY_INLINE HalfPositions from(int column, int row) const {
    const int32_t* first = table_ + (row * stride + column);
    const auto words = LoadU(dh, first), low = Set(dh, 0xFFFF);
    if (!compact_) return {words, LoadU(dh, first + TileBuffer::capacity)};
    return {Set(dh, extent_.x0) + (words & low), Set(dh, extent_.y0) + (hn::ShiftRight<16>(words) & low)};
  }

  /// With a TileBuffer's stride. If it is compact, each word is a pair, counted from the corner of extent().
  /// If not, it is x, and y follows TileBuffer::capacity words later.
  const int32_t* table() const { return table_; }

 private:
  /// The cells whose samples may be at a position. At a tie, either rounding is within the margin's slack.
  HWY_INLINE Box cells_near(Ints x, Ints y) const {
    const TilePoint p = to_tile(x, y);
    const auto cell = [&](Floats at, int32_t count, int32_t otherwise) HWY_ATTR {
      return select(p.mapped, round_to_int(clamp(at, Zero(df), to_float(splat(count)))), splat(otherwise));
    };
    return {cell(p.u + (0.5F - margin_u_), cells_.x1, 0), cell(p.v + (0.5F - margin_v_), cells_.y1, 0),
            cell(p.u + (0.5F + margin_u_), cells_.x1, cells_.x1),
            cell(p.v + (0.5F + margin_v_), cells_.y1, cells_.y1)};
  }

  /// The upper ends are inverted, so that the least of each byte joins boxes.
  static HWY_INLINE Ints reach_of(const Box& b) {
    return (b.x0 | shift_left(b.y0, 8) | shift_left(b.x1, 16) | shift_left(b.y1, 24)) ^ splat(~0xFFFF);
  }
  HWY_INLINE Ints reach_of(Ints x, Ints y) const { return reach_of(cells_near(x, y)); }

  /// The centres of the pixels that own a vector of cells.
  HWY_INLINE Positions centers_of(int column, int row) const {
    const int x = pixels_.x0 + (column >> pattern_.across_bits), y = pixels_.y0 + (row >> pattern_.down_bits);
    const Ints steps = shift_right(lane_numbers(di), pattern_.across_bits);
    if (!grid_.has_lens())
      return {shift_left(splat(x - grid_.origin_column) + steps, subpixel_bits),
              splat((y - grid_.origin_row) * subpixels)};
    const auto load = [&](const int32_t* centers) HWY_ATTR {
      return permuted(LoadU(di, centers + pixel_index(grid_, 0, x, y)), steps);
    };
    return {load(grid_.center_x), load(grid_.center_y)};
  }

  HWY_INLINE void repeat_a_pixel_lower(int row) const {
    int32_t* to = table_ + std::ptrdiff_t{row} * stride;
    const int32_t* above = to - (stride << pattern_.down_bits);
    for (int column = 0, end = cells_.x1; column < end; column += lanes)
      StoreU(minus_pairs(LoadU(di, above + column), pair_of(Zero(di), splat(-subpixels))), di, to + column);
  }

  /// Also takes the map, and measures its margins. Returns false if it does not reach every sample.
  HWY_NOINLINE bool fill_table(const TileMap& map) {
    const auto absolute = [](rules::Vec3 v) {
      return rules::Vec3{std::abs(v.x), std::abs(v.y), std::abs(v.z)};
    };
    map_ = map;
    uv_terms_ = absolute(map.u) + absolute(map.v);
    w_terms_ = absolute(map.w);
    // A copy, which the stores to the table cannot touch, stays in registers.
    const ScatteredSamples fixed = *this;
    Floats miss_u = Zero(df), miss_v = Zero(df);
    Mask unmapped = first_lanes(0), rayless = unmapped;
    for (int row = 0; row < fixed.cells_.y1; ++row) {
      const int in_pixel = row & (pattern_.down() - 1);
      // Without a lens, every row of pixels is like the first.
      const bool is_measured = grid_.has_lens() || row == in_pixel;
      if (!is_measured && fixed.compact_) {
        repeat_a_pixel_lower(row);
        continue;
      }
      for (int column = 0; column < fixed.cells_.x1; column += lanes) {
        const Positions center = fixed.centers_of(column, row);
        const int phase = column % SamplePattern::most_side;
        const Ints x = center.x + LoadU(di, &pattern_.shift_x[in_pixel][phase]),
                   y = center.y + LoadU(di, &pattern_.shift_y[in_pixel][phase]);
        int32_t* to = fixed.table_ + (row * stride + column);
        StoreU(fixed.compact_ ? pair_of(x - splat(fixed.extent_.x0), y - splat(fixed.extent_.y0)) : x, di,
               to);
        if (!fixed.compact_) StoreU(y, di, to + TileBuffer::capacity);
        if (!is_measured) continue;
        const Mask inside = first_lanes(fixed.cells_.x1 - column),
                   counts = but_not(inside, equal(center.x, splat(rules::no_ray)));
        const TilePoint p = fixed.to_tile(x, y);
        miss_u = select(counts, greater(miss_u, magnitude(p.u - to_float(splat(column) + lane_numbers(di)))),
                        miss_u);
        miss_v = select(counts, greater(miss_v, magnitude(p.v - to_float(splat(row)))), miss_v);
        unmapped = either(unmapped, but_not(counts, p.mapped));
        rayless = either(rayless, but_not(inside, counts));
      }
    }
    // Twice the rounding of a sample and of a vertex.
    constexpr float slack = 0x1p-7F;
    margin_u_ = GetLane(MaxOfLanes(df, miss_u)) + slack;
    margin_v_ = GetLane(MaxOfLanes(df, miss_v)) + slack;
    has_rayless_ = any(rayless);
    return !any(unmapped);
  }

  const Grid& grid_;
  rules::Box pixels_;
  const SamplePattern& pattern_;
  rules::Box extent_, cells_;
  bool compact_, has_rayless_ = false;
  int32_t* table_ = nullptr;
  rules::Sample block_step_{};
  TileMap map_{};
  rules::Vec3 uv_terms_{}, w_terms_{};
  float margin_u_ = 0, margin_v_ = 0;
  std::optional<LineMap> lines_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
