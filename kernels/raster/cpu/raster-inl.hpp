// One meshlet in one tile: transform and snap its vertices, drop the triangles that can cover no sample,
// queue the small ones, and clip and draw the rest.

#if defined(RASTRUM_RASTER_CPU_RASTER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_RASTER_INL_HPP
#undef RASTRUM_RASTER_CPU_RASTER_INL_HPP
#else
#define RASTRUM_RASTER_CPU_RASTER_INL_HPP
#endif

#include "raster/cpu/filtered-inl.hpp"
#include "raster/cpu/hiz-inl.hpp"
#include "raster/cpu/large_setup-inl.hpp"
#include "raster/cpu/meshlet_reader-inl.hpp"
#include "raster/cpu/small-inl.hpp"
#include "raster/cpu/tile.hpp"
#include "raster/cpu/vertex_table-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

template <class Samples>
class MeshletRaster {
 public:
  MeshletRaster(const TileContext& context, const TileBuffer& buffer, const Samples& samples, HiZ& hiz)
      : context_(context),
        buffer_(buffer),
        samples_(samples),
        hiz_(hiz),
        queue_(buffer, samples, context.tuning->cpu),
        filtered_(context, buffer, samples) {}

  /// Draws up to a leaf's meshlets of one tree. Each is fetched while the one before it is drawn.
  void draw(const Draw& draw, const MeshletTree& tree, std::span<const Candidate> meshlets) {
    assert(meshlets.size() <= BvhNode::width);
    ids_ = reader_.all_ids(tree);
    filtered_.begin(draw, ids_);
    for (std::size_t i = 0; i < meshlets.size(); ++i) {
      const uint32_t next = meshlets[std::min(i + 1, meshlets.size() - 1)].index;
      if (tree.packed() != nullptr && i + 1 < meshlets.size()) MeshletReader::prefetch(tree, next);
      const MeshletData data = reader_.read_triangles(tree, meshlets[i].index);
      draw_meshlet(draw, tree, data, meshlets[i], tree.packed() != nullptr ? data : tree.data_of(next));
    }
    flush(draw);
  }

 private:
  static constexpr rules::DepthKind depth = MeshletTriangles::depth;
  static constexpr int most_triangles = largest_meshlet.triangles;
  /// The x of a vertex that needs clipping.
  static constexpr int32_t outside_x = -(1 << 30);

  struct Waiting {
    int32_t depth_bits;
    int32_t survivor;
    rules::Box cells;
  };

  HWY_INLINE void draw_meshlet(const Draw& draw, const MeshletTree& tree, const MeshletData& data,
                               const Candidate& meshlet, const MeshletData& next) {
    assert(data.vertex_count <= largest_meshlet.vertices && data.triangle_count <= most_triangles);
    if (!queue_.has_room_for_meshlet()) flush(draw);
    if (meshlet.is_small && transform_small_meshlet(draw.transform, data, next))
      return queue_triangles<false>(draw, tree, data, reject_in_small_meshlet(data, meshlet.cells));
    const bool all_inside = transform_vertices(draw.transform, data, next);
    const int count = reject_triangles<false>(data, all_inside);
    large_count_ = 0;
    queue_triangles<true>(draw, tree, data, count);
    if (large_count_ != 0) draw_large_triangles(draw, data);
  }

  void flush(const Draw& draw) {
    queue_.flush({ids_, draw.first_id, draw.transform.depth_flip, draw.transform.culled_sign},
                 filtered_.reads_alpha() ? &filtered_ : nullptr);
    filtered_.finish();
  }

  /// Calls `visit(first, x, y, z)` for each vector of vertices.
  template <class Visit>
  static HWY_INLINE void for_each_position(const MeshletData& data, const MeshletData& next,
                                           const Visit& visit) {
    const auto count = static_cast<int>(data.vertex_count);
    const float *x = data.positions, *ahead = next.positions;
    const uint8_t* corners_ahead = next.corners;
    for (int i = 0; i < count; i += lanes, x += lanes) {
      // A few lines a step: all at once would wait for the processor's fill buffers.
      for (int line = 0; line < 3 * lanes; line += 16) hwy::Prefetch(ahead + std::ptrdiff_t{3} * i + line);
      hwy::Prefetch(corners_ahead + std::ptrdiff_t{4} * i);
      visit(i, LoadU(df, x), LoadU(df, x + count), LoadU(df, x + count + count));
    }
  }

  /// Returns whether no vertex needs clipping.
  HWY_INLINE bool transform_vertices(const Transform& transform, const MeshletData& data,
                                     const MeshletData& next) {
    const auto count = static_cast<int>(data.vertex_count);
    Mask outside = first_lanes(0);
    for_each_position(data, next, [&](int i, Floats x, Floats y, Floats z) HWY_ATTR RASTRUM_INLINE {
      Projection p = project(transform, x, y, z);
      outside = either(outside, but_not(first_lanes(count - i), p.inside));
      const VertexCells cells = samples_.cells_at(p.vertex, splat(i) + lane_numbers(di));
      p.vertex.x = select(p.inside, p.vertex.x, splat(outside_x));
      vertices_.set(i, p.vertex, cells);
    });
    return AllFalse(di, outside);
  }

  /// Its box has shown that none needs clipping, but a box holds only the finite ones. Returns false if there
  /// may be another.
  HWY_INLINE bool transform_small_meshlet(const Transform transform, const MeshletData& data,
                                          const MeshletData& next) {
    Floats sum = Zero(df);
    for_each_position(data, next, [&](int i, Floats x, Floats y, Floats z) HWY_ATTR RASTRUM_INLINE {
      const Divided p = divide(transform, x, y, z);
      sum = sum + p.x;
      const Vertex v = snap(p.x, p.y, p.z);
      if constexpr (Samples::is_scattered)
        vertices_.set(i, v, samples_.cells_at(v, splat(i) + lane_numbers(di)));
      else
        vertices_.set_position(i, v);
    });
    return AllTrue(di, is_finite({sum, sum, sum}));
  }

  /// Compacts the triangles, each as its three corners and its place in the meshlet, and returns their count.
  /// If `by_cells`, those that can hold no sample of the tile are dropped.
  template <bool Narrow>
  HWY_INLINE int reject_triangles(const MeshletData& data, bool by_cells) {
    constexpr int step = VertexTable::triangles_a_step;
    const auto total = static_cast<int>(data.triangle_count);
    const uint8_t *a = data.corners, *b = a + total, *c = b + total;
    int count = 0;
    for (int first = 0; first < total; first += step) {
      auto kept = static_cast<uint32_t>((uint64_t{1} << std::min(step, total - first)) - 1);
      if (by_cells) kept &= vertices_.may_hold_samples<Narrow>(a + first, b + first, c + first);
      if (kept == 0) continue;
      for (int i = first; i < first + step && i < total; i += lanes, kept >>= lanes) {
        const Packing pack(kept & ((1U << lanes) - 1));
        const Ints place = hn::ShiftLeft<24>(lane_numbers(di) + splat(i));
        pack(load_bytes(a + i) | hn::ShiftLeft<8>(load_bytes(b + i)) | hn::ShiftLeft<16>(load_bytes(c + i)) |
                 place,
             &kept_[count]);
        count += pack.count();
      }
    }
    return count;
  }

  HWY_INLINE int reject_in_small_meshlet(const MeshletData& data, const rules::Box& cells) {
    if constexpr (Samples::is_scattered) {
      return reject_triangles<false>(data, true);
    } else {
      const auto vertex_count = static_cast<int>(data.vertex_count);
      const auto reject = [&](auto narrow) HWY_ATTR RASTRUM_INLINE {
        vertices_.find_cells<narrow>(samples_.window_of(cells), vertex_count);
        return reject_triangles<narrow>(data, true);
      };
      const int count = longer_side(cells) <= VertexTable::most_narrow_cell ? reject(std::true_type())
                                                                            : reject(std::false_type());
      if (count != 0) vertices_.arrange(vertex_count);
      return count;
    }
  }

  /// Whether triangles keep the promise of a small box: they are small, and need no clipping.
  static HWY_INLINE Mask are_small(const Vertex* v) {
    const Box extent = extent_of(v[0], v[1], v[2]);
    const Ints least_z = lesser(lesser(bits_of(v[0].z), bits_of(v[1].z)), bits_of(v[2].z)),
               most_z = greater(greater(bits_of(v[0].z), bits_of(v[1].z)), bits_of(v[2].z));
    const Mask is_inside = both(at_most(splat(-guard_band), lesser(extent.x0, extent.y0)),
                                at_most(greater(extent.x1, extent.y1), splat(guard_band)));
    return both(both(is_inside, is_small(extent)),
                both(less(Zero(di), least_z), at_most(most_z, bits_of(splat(2 * max_depth)))));
  }

  template <bool MayBeLarge>
  HWY_INLINE void queue_triangles(const Draw& draw, const MeshletTree& tree, const MeshletData& data,
                                  int count) {
    if (tree.packed() != nullptr)
      reader_.read_ids(count, [&](int i) { return static_cast<uint32_t>(kept_[i]) >> 24; });
    const Ints first_place = splat(static_cast<int32_t>(data.ids - ids_));
    for (int i = 0; i < count; i += lanes) {
      const Corner c[3] = {vertices_.corner(&kept_[i], 0), vertices_.corner(&kept_[i], 1),
                           vertices_.corner(&kept_[i], 2)};
      Vertex v[3] = {c[0].vertex, c[1].vertex, c[2].vertex};
      const Ints reach = least_bytes(least_bytes(c[0].reach, c[1].reach), c[2].reach);
      const int used = std::min(lanes, count - i);
      if constexpr (MayBeLarge) {
        const Box extent = extent_of(v[0], v[1], v[2]);
        const Mask large =
            both(first_lanes(used), either(equal(extent.x0, splat(outside_x)), Not(is_small(extent))));
        if (any(large)) take_large(draw, data, {v[0], v[1], v[2]}, reach, large, i);
        if (!any(but_not(first_lanes(used), large))) continue;
        for (Vertex& corner : v) corner.x = IfThenZeroElse(large, corner.x);  // no area, so not drawn
      } else if (tree.packed() != nullptr && any(but_not(first_lanes(used), are_small(v)))) {
        tree.packed()->file->fail("a meshlet lies outside its box");
      }
      queue_.push(v, reach, hn::ShiftRight<24>(Load(di, &kept_[i])) + first_place, used);
    }
  }

  /// Slivers are drawn at once. The others wait, so that the nearest can hide the rest.
  HWY_NOINLINE void take_large(const Draw& draw, const MeshletData& data, const std::array<Vertex, 3>& v,
                               Ints reach, Mask large, int first) {
    const Box extent = extent_of(v[0], v[1], v[2]);
    const Mask clipped = equal(extent.x0, splat(outside_x));
    const Transform& t = draw.transform;
    const auto depth_bits = [&](int k) HWY_ATTR { return encode_depth(v[k].z, t.depth_flip); };
    const Floats nearest =
        decode_depth(lesser(lesser(depth_bits(0), depth_bits(1)), depth_bits(2)), t.depth_flip);
    Spilled depths;
    depths.set(context_.tuning->culling ? IfThenZeroElse(clipped, conservative_depth(t, nearest)) : Zero(di));
    const Slivers slivers(samples_, v.data(), but_not(large, clipped), context_.tuning->cpu.sliver_width);
    const Mask moderate =
        less(greater(extent.x1 - extent.x0, extent.y1 - extent.y0), splat(LargeSetups::largest_extent));
    const Mask touching = both(large, slivers.touching()),
               thin =
                   filtered_.reads_alpha() ? first_lanes(0) : both(both(touching, moderate), slivers.thin());
    bool is_set_up = false;
    for_each_lane(lane_bits(thin), [&](int lane) HWY_ATTR RASTRUM_INLINE {
      Slivers::Cells cells;
      const int count = slivers.scan(lane, buffer_.cells(), cells);
      if (are_hidden(buffer_, cells.data(), count, depths[lane])) return;
      if (!std::exchange(is_set_up, true))
        setups_.set(draw, data, IfThenElseZero(thin, Load(di, &kept_[first])), v);
      if (setups_.is_drawn_at(lane))
        draw_cells<depth>(buffer_, samples_, setups_[lane], cells.data(), count,
                          draw.first_id + element_of(data, first + lane));
    });
    if (!any(but_not(touching, thin))) return;
    const Box box = samples_.cells_of(extent, reach), tile = in_every_lane(buffer_.cells());
    SpilledBoxes cells;
    cells.set({select(clipped, tile.x0, box.x0), select(clipped, tile.y0, box.y0),
               select(clipped, tile.x1, box.x1), select(clipped, tile.y1, box.y1)});
    for_each_lane(lane_bits(but_not(touching, thin)), [&](int lane) {
      large_[large_count_++] = {depths[lane], first + lane, cells[lane]};
    });
  }

  /// Returns false if the triangle draws nothing.
  HWY_NOINLINE bool set_up_survivor(const Draw& draw, const MeshletData& data, int survivor,
                                    rules::Triangle& out) const {
    const uint32_t corners = kept_[survivor];
    return set_up(draw, data.vertex(corners & 255), data.vertex(corners >> 8 & 255),
                  data.vertex(corners >> 16 & 255), out);
  }

  uint32_t element_of(const MeshletData& data, int survivor) const {
    return data.ids[static_cast<uint32_t>(kept_[survivor]) >> 24];
  }

  HWY_NOINLINE void draw_large_triangles(const Draw& draw, const MeshletData& data) {
    const std::span triangles(large_.data(), large_count_);
    std::ranges::sort(triangles, {}, &Waiting::depth_bits);
    for (const Waiting& large : triangles) {
      rules::Triangle t;
      if (!has_cells(large.cells) || (large.depth_bits != 0 && hiz_.hides(large.cells, large.depth_bits)) ||
          !set_up_survivor(draw, data, large.survivor, t))
        continue;
      const rules::Box cells =
          large.depth_bits != 0 ? large.cells : intersection(large.cells, samples_.cells_of(t.extent));
      if (!may_show<depth>(samples_, context_.tuning->culling ? &hiz_ : nullptr, t, cells)) continue;
      const uint32_t element = element_of(data, large.survivor);
      if (filtered_.reads_alpha() || (draw.ranged && large.depth_bits == 0)) {
        filtered_.draw(t, cells, element);
      } else {
        draw_large<depth>(buffer_, samples_, t, cells, draw.first_id + element);
      }
    }
  }

  const TileContext& context_;
  const TileBuffer& buffer_;
  const Samples& samples_;
  HiZ& hiz_;
  MeshletReader reader_;
  const uint32_t* ids_ = nullptr;  ///< in which the queued triangles have their places
  VertexTable vertices_;
  LargeSetups setups_;
  alignas(64) std::array<int32_t, most_triangles + lanes> kept_{};
  std::size_t large_count_ = 0;
  std::array<Waiting, most_triangles> large_;
  SmallQueue<Samples, MeshletTriangles> queue_;
  FilteredFragments<Samples> filtered_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
