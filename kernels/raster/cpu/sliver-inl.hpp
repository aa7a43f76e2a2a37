// Long, thin triangles, as CAD models have. Each lane takes one row of a steep sliver, or one column of a
// flat one, so a sliver costs its length and not its box, at any angle. This only finds the cells whose
// samples may be covered; the usual rule then decides.

#if defined(RASTRUM_RASTER_CPU_SLIVER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_SLIVER_INL_HPP
#undef RASTRUM_RASTER_CPU_SLIVER_INL_HPP
#else
#define RASTRUM_RASTER_CPU_SLIVER_INL_HPP
#endif

#include "raster/cpu/regular_samples-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// A vector of triangles, each as a strip along its longer axis, "along", and tapering across it.
class Slivers {
 public:
  /// Of the chosen triangles, thin() are then those at most `widest` cells across.
  template <class Samples>
  HWY_INLINE Slivers(const Samples& samples, const Vertex* v, Mask chosen, int widest) {
    Point p[3];
    for (int k = 0; k < 3; ++k) {
      const TilePoint corner = samples.to_tile(v[k].x, v[k].y);
      chosen = both(chosen, corner.mapped);
      p[k] = {corner.u, corner.v};
    }
    const Floats width = spread_of(p[0].along, p[1].along, p[2].along),
                 height = spread_of(p[0].across, p[1].across, p[2].across);
    const Mask steep = less(width, height);
    const auto turned = [&](Floats u, Floats w) HWY_ATTR {
      return Point{select(steep, w, u), select(steep, u, w)};
    };
    for (Point& corner : p) corner = turned(corner.along, corner.across);
    put_in_order(p[0], p[1]);
    put_in_order(p[1], p[2]);
    put_in_order(p[0], p[1]);
    // Sixteen roundings of the largest coordinate.
    const Floats slack =
        (magnitude(p[0].along) + magnitude(p[0].across) + width + height) * 0x1p-20F + 0x1p-10F;
    const Point margin = turned(slack + samples.margin_u(), slack + samples.margin_v());
    const Point size = turned(to_float(splat(samples.cells().x1)), to_float(splat(samples.cells().y1)));
    steep_ = lane_bits(steep);
    set_strips(p, margin, size, chosen, widest);
  }

  Mask thin() const { return thin_; }
  /// The triangles that may cover a sample of the tile; of those not chosen or not mapped, all.
  Mask touching() const { return touching_; }
  /// About how many cells a scan looks at.
  Floats cells() const { return cells_; }

  /// Room for what scan() writes.
  using Cells =
      std::array<int32_t, std::size_t{CpuTuning::largest_tile} * (CpuTuning::widest_sliver + 2) + lanes>;

  /// Writes the cells of one thin triangle, as pairs of a column and a row, and returns their count.
  HWY_INLINE int scan(int lane, const rules::Box& tile, Cells& cells) const {
    const auto one = [&](const Spilled& values) HWY_ATTR { return float_of(splat(values[lane])); };
    const bool steep = (steep_ >> lane & 1) != 0;
    const int along_shift = steep ? 16 : 0, across_shift = 16 - along_shift;
    const Floats size = to_float(splat(steep ? tile.x1 : tile.y1));
    int count = 0;
    for (int first = first_[lane], end = end_[lane]; first < end; first += lanes) {
      const Ints steps = splat(first) + lane_numbers(di);
      const Floats along = to_float(steps), line = one(slope_) * along;
      const Floats taper =
                       lesser(lesser((along - one(tail_)) * one(rise_), (one(head_) - along) * one(fall_)),
                              splat(1.0F)),
                   bulge = one(apex_) * taper;
      const Ints from = round_to_int(greater(line + one(low_) + lesser(bulge, Zero(df)), Zero(df)));
      const Ints to = IfThenElseZero(
          less(steps, splat(end)), round_to_int(lesser(line + one(high_) + greater(bulge, Zero(df)), size)));
      Ints cell = shift_left(steps, along_shift) | shift_left(from, across_shift), left = to - from;
      do {
        const Packing pack(lane_bits(less(Zero(di), left)));
        pack(cell, &cells[count]);
        count += pack.count();
        cell = cell + splat(1 << across_shift);
        left = left - splat(1);
      } while (any(less(Zero(di), left)));
    }
    // A whole vector can then be read.
    StoreU(Zero(di), di, &cells[count]);
    return count;
  }

 private:
  struct Point {
    Floats along, across;
  };

  static HWY_INLINE Floats spread_of(Floats a, Floats b, Floats c) {
    return greater(greater(a, b), c) - lesser(lesser(a, b), c);
  }

  static HWY_INLINE void put_in_order(Point& a, Point& b) {
    const Mask swapped = less(b.along, a.along);
    const Point first{lesser(a.along, b.along), select(swapped, b.across, a.across)};
    b = {greater(a.along, b.along), select(swapped, a.across, b.across)};
    a = first;
  }

  /// The strip lies along the edge from p[0] to p[2], and bulges to p[1].
  HWY_INLINE void set_strips(const Point* p, Point margin, Point size, Mask mapped, int widest) {
    const auto inverse = [](Floats length) HWY_ATTR { return 1.0F / greater(length, splat(1e-6F)); };
    const Floats slope = (p[2].across - p[0].across) * inverse(p[2].along - p[0].along),
                 base = p[0].across - slope * p[0].along;
    const Floats apex = p[1].across - (base + slope * p[1].along),
                 reach = margin.across + magnitude(slope) * margin.along;
    const Floats tail = p[0].along - margin.along, head = p[2].along + margin.along;
    // Where the strip enters and leaves the tile across, with a cell to spare.
    const Floats run = select(less(slope, Zero(df)), splat(-1.0F), splat(1.0F)) * inverse(magnitude(slope));
    const Floats enters = (-1.0F - (base + reach + greater(apex, Zero(df)))) * run,
                 leaves = (size.across - (base - reach + lesser(apex, Zero(df)))) * run;
    // Adding a half makes rounding give the next whole number.
    const auto next_cell = [&](Floats at)
                               HWY_ATTR { return round_to_int(clamp(at + 0.5F, Zero(df), size.along)); };
    const Ints first = next_cell(greater(tail, lesser(enters, leaves))),
               end = next_cell(lesser(head, greater(enters, leaves)));
    thin_ = both(mapped, at_most(magnitude(apex) + 2.0F * reach, to_float(splat(widest))));
    touching_ = either(negated(mapped), less(first, end));
    cells_ = to_float(end - first) * (0.5F * magnitude(apex) + 2.0F * reach + 0.5F);
    first_.set(first);
    end_.set(end);
    slope_.set(bits_of(slope));
    low_.set(bits_of(base - reach + 0.5F));
    high_.set(bits_of(base + reach + 0.5F));
    apex_.set(bits_of(apex));
    tail_.set(bits_of(tail));
    head_.set(bits_of(head));
    rise_.set(bits_of(inverse(p[1].along - p[0].along)));
    fall_.set(bits_of(inverse(p[2].along - p[1].along)));
  }

  Floats cells_;
  Spilled first_, end_, slope_, low_, high_, apex_, tail_, head_, rise_, fall_;
  Mask thin_, touching_;
  uint32_t steep_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
