// One tile of the visibility buffer, which stays in the cache of the thread that owns it. Its cells count
// from its top-left corner.

#if defined(RASTRUM_GRADIENTS_CPU_TILE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_GRADIENTS_CPU_TILE_INL_HPP
#undef RASTRUM_GRADIENTS_CPU_TILE_INL_HPP
#else
#define RASTRUM_GRADIENTS_CPU_TILE_INL_HPP
#endif

#include "gradients/cpu/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE::diff {

using gradients::cpu::Tile;

class TileRaster {
 public:
  /// Clears the tile.
  TileRaster(const gradients::DrawRast& drawing, const Tile& tile, Key* storage)
      : drawing_(drawing),
        in_(drawing.in),
        tile_(tile),
        keys_(storage),
        peeled_(drawing.previous != nullptr ? storage + Tile::capacity : nullptr) {
    for_each_strip([&](const Strip& strip, int offset) HWY_ATTR {
      StoreU(Set(dk, rules::empty_key), dk, keys_ + offset);
      StoreU(Set(dk, rules::empty_key), dk, keys_ + offset + key_lanes);
      if (peeled_ == nullptr) return;
      StoreInterleaved2(splat(-1),
                        peeled_depth(fetch(in_.space.images.rows(drawing.previous, 4), strip.span)), di,
                        reinterpret_cast<int32_t*>(peeled_ + offset));
    });
  }

  /// A whole vector can be read at each multiple of its length.
  void draw(std::span<const int32_t> triangles) {
    for (std::size_t i = 0; i < triangles.size(); i += lanes) {
      const Ints ids = LoadU(di, &triangles[i]);
      const FoundTriangle shown =
          find_triangle(in_.mesh, tile_.view, ids, first_lanes(static_cast<int>(triangles.size() - i)));
      const PlacedTriangle placed = place(in_, shown);
      if (any(placed.small)) draw_small(placed, ids);
      for_each_lane(lane_bits(but_not(shown.found, placed.small)),
                    [&](int lane) { draw_large(triangles[i + lane]); });
    }
  }

  void resolve() const {
    const gradients::DrawRast own = drawing_;
    for_each_strip([&](const Strip& strip, int offset) HWY_ATTR RASTRUM_INLINE {
      const KeyHalves keys = load_keys(keys_ + offset);
      resolve_rast(own.in, strip.pixels, strip.span, keys.depth_bits, keys.id, own.rast, own.rast_db);
    });
  }

 private:
  /// A triangle with no more cells than this is drawn in its own lane, and any other across the lanes.
  static constexpr int lane_cells = lanes / 2;

  struct SmallSetup {
    Edges edges;
    Ints biases[3];
    ZInterpolant depth;
    Ints offset, columns, lines, id;
  };

  int offset_of(int column, int line) const {
    return (line - tile_.cells.y0) * Tile::stride + column - tile_.cells.x0;
  }

  template <class Visit>
  HWY_INLINE void for_each_strip(const Visit& visit) const {
    const rules::Box& cells = tile_.cells;
    for (int line = cells.y1 - 1; line >= cells.y0; --line) {
      for (int column = cells.x0; column < cells.x1; column += lanes)
        visit(strip_at(in_.space.images, tile_.view, in_.space.row_of(line), column, cells.x1),
              offset_of(column, line));
    }
  }

  HWY_INLINE void depth_test(int offset, Keys fragments) const {
    if (peeled_ != nullptr)
      fragments = IfThenElse(LoadU(dk, peeled_ + offset) < fragments, fragments, Set(dk, rules::empty_key));
    StoreU(Min(LoadU(dk, keys_ + offset), fragments), dk, keys_ + offset);
  }

  HWY_INLINE void draw_small(const PlacedTriangle& placed, Ints ids) const {
    const rules::Box& own = tile_.cells;
    const Box cells =
        intersection(placed.cells, {splat(own.x0), splat(own.y0), splat(own.x1), splat(own.y1)});
    const rules::Sample first = in_.space.sample_at(0, 0);
    const auto& v = placed.corners;
    SmallSetup s;
    s.edges = make_edges(v[0], v[1], v[2], splat(first.x) + shift_left(cells.x0, subpixel_bits),
                         splat(first.y) + shift_left(cells.y0, subpixel_bits));
    for (int i = 0; i < 3; ++i) s.biases[i] = top_left_bias(s.edges.a[i], s.edges.b[i]);
    s.depth = make_z_interpolant(v[0].z, v[1].z, v[2].z, s.edges.area);
    s.offset = (cells.y0 - splat(own.y0)) * splat(Tile::stride) + cells.x0 - splat(own.x0);
    s.columns = cells.x1 - cells.x0;
    s.lines = cells.y1 - cells.y0;
    s.id = ids;
    const Ints count = s.columns * s.lines;
    const Mask drawn = both(placed.small, is_drawn(s.edges.area, 0)),
               tiny = both(drawn, at_most(count, splat(lane_cells)));
    if (any(tiny)) draw_in_lanes(s, select(tiny, count, splat(0)));
    if (const Mask rest = but_not(drawn, tiny); any(rest)) draw_in_blocks(s, lane_bits(rest));
  }

  HWY_INLINE void draw_in_lanes(const SmallSetup& s, Ints remaining) const {
    std::array<int32_t, (lane_cells + 1) * lanes> offsets, depths, ids;
    int count = 0;
    const Ints one = splat(1), last_column = s.columns - one;
    Ints e[3], across[3], next_line[3], offset = s.offset, column = Zero(di);
    for (int i = 0; i < 3; ++i) {
      e[i] = s.edges.value[i];
      across[i] = shift_left(s.edges.a[i], subpixel_bits);
      next_line[i] = shift_left(s.edges.b[i], subpixel_bits) - across[i] * last_column;
    }
    for (Mask active = less(Zero(di), remaining); any(active); active = less(Zero(di), remaining)) {
      const Packing pack(lane_bits(both(active, covers(s.biases, e[0], e[1], e[2]))));
      pack(offset, &offsets[count]);
      pack(small_depth(s.depth, e[0], e[1], e[2]), &depths[count]);
      pack(s.id, &ids[count]);
      count += pack.count();
      const Mask wraps = equal(column, last_column);
      for (int i = 0; i < 3; ++i) e[i] = e[i] + select(wraps, next_line[i], across[i]);
      offset = offset + select(wraps, splat(Tile::stride) - last_column, one);
      column = select(wraps, Zero(di), column + one);
      remaining = remaining - one;
    }
    for (int i = 0; i < count; ++i) {
      const Key key = rules::make_key(depths[i], ids[i]);
      if (peeled_ == nullptr || key > peeled_[offsets[i]])
        keys_[offsets[i]] = std::min(keys_[offsets[i]], key);
    }
  }

  /// Blocks of two lines. Of each four lanes, the first two are neighbours and the last two lie below them.
  HWY_INLINE void draw_in_blocks(const SmallSetup& setup, uint32_t chosen) const {
    const Ints numbers = lane_numbers(di), x = (shift_right(numbers, 1) & splat(~1)) | (numbers & splat(1)),
               place = shift_left(pair_of(x, shift_right(numbers, 1) & splat(1)), subpixel_bits);
    SmallSetup s = setup;
    for (int i = 0; i < 3; ++i) s.edges.a[i] = pair_of(s.edges.a[i], s.edges.b[i]);
    asm("" : "+m"(s));
    for_each_lane(chosen, [&](int lane) HWY_ATTR RASTRUM_INLINE {
      const auto one = [lane](const auto& vector) RASTRUM_INLINE {
        int32_t word = 0;
        std::memcpy(&word, reinterpret_cast<const char*>(&vector) + 4 * lane, 4);
        return word;
      };
      const auto all = [&](const auto& vector) HWY_ATTR RASTRUM_INLINE { return splat(one(vector)); };
      const ZInterpolant depth{float_of(all(s.depth.base)),
                               {float_of(all(s.depth.slope[0])), float_of(all(s.depth.slope[1])),
                                float_of(all(s.depth.slope[2]))}};
      const Ints biases[3] = {all(s.biases[0]), all(s.biases[1]), all(s.biases[2])}, id = all(s.id);
      for (int column = 0; column < one(s.columns); column += key_lanes) {
        Ints at = place + splat(column << subpixel_bits);
        for (int line = 0, offset = one(s.offset) + column; line < one(s.lines);
             line += 2, offset += 2 * Tile::stride) {
          Ints e[3];
          for (int i = 0; i < 3; ++i) e[i] = all(s.edges.value[i]) + dot_pairs(all(s.edges.a[i]), at);
          const Ints bits = select(covers(biases, e[0], e[1], e[2]), small_depth(depth, e[0], e[1], e[2]),
                                   splat(rules::clear_depth));
          depth_test(offset, BitCast(dk, InterleaveLower(di, id, bits)));
          depth_test(offset + Tile::stride, BitCast(dk, InterleaveUpper(di, id, bits)));
          at = at + splat(2 * subpixels << 16);
        }
      }
    });
  }

  HWY_NOINLINE void draw_large(int32_t triangle) const {
    gradients::LargeTriangle t;
    if (!gradients::cpu::set_up_large(in_, tile_.view, triangle, t)) return;
    const rules::Box cells = rules::intersection(t.cells, tile_.cells);
    if (!rules::has_cells(cells)) return;
    const Keys id = Set(dk, triangle);
    for (int top = cells.y0; top < cells.y1; top += lanes) {
      const rules::Sample origin = in_.space.sample_at(cells.x0, top);
      const Pair covered = find_covered(t.edges, origin, lane_numbers(di), cells.x1 - cells.x0);
      Spilled from, to;
      from.set(covered.first);
      to.set(covered.second);
      for_each_lane(
          lane_bits(both(first_lanes(cells.y1 - top), less(covered.first, covered.second))),
          [&](int lane) HWY_ATTR RASTRUM_INLINE {
            for (int i = from[lane]; i < to[lane]; i += lanes) {
              const Ints x = splat(origin.x + i * subpixels) + shift_left(lane_numbers(di), subpixel_bits),
                         bits = select(first_lanes(to[lane] - i),
                                       large_depth(t.plane, x, origin.y + lane * subpixels),
                                       splat(rules::clear_depth));
              const int offset = offset_of(cells.x0 + i, top + lane);
              depth_test(offset, hn::ShiftLeft<32>(PromoteTo(dk, LowerHalf(dh, bits))) | id);
              depth_test(offset + key_lanes, hn::ShiftLeft<32>(PromoteTo(dk, UpperHalf(dh, bits))) | id);
            }
          });
    }
  }

  const gradients::DrawRast& drawing_;
  gradients::ProjectedMesh in_;
  Tile tile_;
  Key* keys_;
  Key* peeled_;  ///< the keys that a fragment must exceed, or null
};

}  // namespace rastrum::HWY_NAMESPACE::diff
HWY_AFTER_NAMESPACE();

#endif
