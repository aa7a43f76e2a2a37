// One meshlet in one tile: transform and snap its vertices, drop the triangles that can cover no sample,
// queue the small ones, and clip and draw the rest.

#if defined(RASTRUM_CPU_RASTER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_RASTER_INL_HPP
#undef RASTRUM_CPU_RASTER_INL_HPP
#else
#define RASTRUM_CPU_RASTER_INL_HPP
#endif

#include "cpu/dispatch.hpp"
#include "cpu/hiz-inl.hpp"
#include "cpu/large-inl.hpp"
#include "cpu/small-inl.hpp"
#include "cpu/vertex_table-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

template <bool Lens>
class MeshletRaster {
 public:
  MeshletRaster(const TileContext& context, const TileBuffer<Lens>& buffer, HiZ<Lens>& hiz)
      : context_(context), buffer_(buffer), hiz_(hiz), queue_(buffer, context.tuning->cpu) {}

  /// flush() must follow before another Draw is used. `is_small` promises that no triangle is large. `next`
  /// is fetched meanwhile.
  void draw(const Draw& draw, const MeshletData& data, bool is_small, const MeshletData& next) {
    if (!queue_.has_room_for_meshlet()) flush(draw);
    const bool all_inside = transform_vertices(draw.transform, data, next);
    const int count = reject_triangles(data, all_inside && !Lens);
    if (is_small && all_inside && !draw.masked) return queue_triangles<false>(draw, data, count);
    large_count_ = 0;
    queue_triangles<true>(draw, data, count);
    if (large_count_ != 0) draw_large_triangles(draw, data);
  }

  void flush(const Draw& draw) {
    queue_.flush(draw.transform, {context_.meshlets->ids.data(), draw.first_id});
  }

 private:
  static constexpr int most_triangles = CpuTuning::largest_meshlet.triangles;
  /// The x of a vertex that needs clipping.
  static constexpr int32_t outside_x = -(1 << 30);

  struct LargeTriangle {
    int32_t depth_bits;
    int32_t survivor;
    rules::Box cells;
  };

  /// Returns whether no vertex needs clipping.
  HWY_INLINE bool transform_vertices(const Transform& transform, const MeshletData& data,
                                     const MeshletData& next) {
    const rules::Box& tile = buffer_.cells();
    const int32_t origin_column = buffer_.grid().origin_column - tile.x0,
                  origin_row = buffer_.grid().origin_row - tile.y0;
    const Ints columns = splat(tile.x1 - tile.x0), rows = splat(tile.y1 - tile.y0);
    const auto count = static_cast<int>(data.vertex_count);
    const float *x = data.positions, *ahead = next.positions;
    const uint8_t* corners_ahead = next.corners;
    Mask outside = first_lanes(0);
    for (int i = 0; i < count; i += lanes, x += lanes) {
      // A few lines a step: all at once would wait for the processor's fill buffers.
      for (int line = 0; line < 3 * lanes; line += 16) hwy::Prefetch(ahead + std::ptrdiff_t{3} * i + line);
      hwy::Prefetch(corners_ahead + std::ptrdiff_t{4} * i);
      Projection p = project(transform, LoadU(df, x), LoadU(df, x + count), LoadU(df, x + count + count));
      outside = either(outside, but_not(first_lanes(count - i), p.inside));
      const Ints column = lesser(greater(next_pixel(p.vertex.x, origin_column), Zero(di)), columns);
      const Ints row = lesser(greater(next_pixel(p.vertex.y, origin_row), Zero(di)), rows);
      p.vertex.x = select(p.inside, p.vertex.x, splat(outside_x));
      vertices_.set(i, p.vertex, column, row);
    }
    return AllFalse(di, outside);
  }

  /// Compacts the triangles, each as its three corners and its place in the meshlet, and returns their count.
  /// If `by_cells`, those that can hold no pixel centre of the tile are dropped.
  HWY_INLINE int reject_triangles(const MeshletData& data, bool by_cells) {
    constexpr int step = VertexTable::triangles_a_step;
    const auto total = static_cast<int>(data.triangle_count);
    const uint8_t *a = data.corners, *b = a + total, *c = b + total;
    int count = 0;
    for (int first = 0; first < total; first += step) {
      auto kept = static_cast<uint32_t>((uint64_t{1} << std::min(step, total - first)) - 1);
      if (by_cells) kept &= vertices_.may_hold_centers(a + first, b + first, c + first);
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

  template <bool MayBeLarge>
  HWY_INLINE void queue_triangles(const Draw& draw, const MeshletData& data, int count) {
    const Ints first_place = splat(static_cast<int32_t>(data.ids - context_.meshlets->ids.data()));
    for (int i = 0; i < count; i += lanes) {
      Vertex v[3] = {vertices_.corner(&kept_[i], 0), vertices_.corner(&kept_[i], 1),
                     vertices_.corner(&kept_[i], 2)};
      if constexpr (MayBeLarge) {
        const Mask large = set_large_aside(draw, v, i, count);
        for (Vertex& corner : v) corner.x = IfThenZeroElse(large, corner.x);  // no area, so not drawn
      }
      queue_.push(v, hn::ShiftRight<24>(Load(di, &kept_[i])) + first_place, std::min(lanes, count - i));
    }
  }

  HWY_INLINE Mask set_large_aside(const Draw& draw, const Vertex* v, int first, int count) {
    const Box extent = extent_of(v[0], v[1], v[2]);
    const Mask clipped = equal(extent.x0, splat(outside_x));
    const Mask large = draw.masked ? first_lanes(lanes) : either(clipped, Not(is_small(extent)));
    const uint32_t chosen = lane_bits(both(large, first_lanes(count - first)));
    if (chosen == 0) return large;
    const Transform& t = draw.transform;
    const auto depth_bits = [&](int k) HWY_ATTR { return encode_depth(v[k].z, t.depth_flip); };
    const Floats nearest =
        decode_depth(lesser(lesser(depth_bits(0), depth_bits(1)), depth_bits(2)), t.depth_flip);
    Spilled depths;
    SpilledBoxes cells;
    depths.set(IfThenZeroElse(clipped, conservative_depth(t, nearest)));
    cells.set(buffer_.cells_within(extent));
    for_each_lane(chosen, [&](int lane) {
      large_[large_count_++] = {depths[lane], first + lane, cells[lane]};
    });
    return large;
  }

  HWY_NOINLINE void draw_large_triangles(const Draw& draw, const MeshletData& data) {
    const std::span triangles(large_.data(), large_count_);
    std::ranges::sort(triangles, {}, &LargeTriangle::depth_bits);
    const bool culling = context_.tuning->culling;
    for (const LargeTriangle& large : triangles) {
      if (culling && large.depth_bits != 0 &&
          (!has_cells(large.cells) || hiz_.hides(large.cells, large.depth_bits)))
        continue;
      const uint32_t corners = kept_[large.survivor], element = data.ids[corners >> 24];
      rules::Triangle t;
      if (!set_up(draw, data.vertex(corners & 255), data.vertex(corners >> 8 & 255),
                  data.vertex(corners >> 16 & 255), t))
        continue;
      const rules::Box cells = buffer_.cells_within(t.extent);
      if (!has_cells(cells)) continue;
      const rules::Box extent = rules::extent_of(buffer_.grid(), cells);
      if (!may_touch(t, extent) || (culling && hiz_.hides(cells, nearest_depth_bits(t, extent)))) continue;
      if (draw.masked) {
        draw_masked(buffer_, context_.uniforms, draw, t, cells, element);
      } else {
        draw_large(buffer_, t, cells, draw.first_id + element);
      }
    }
  }

  const TileContext& context_;
  const TileBuffer<Lens>& buffer_;
  HiZ<Lens>& hiz_;
  VertexTable vertices_;
  alignas(64) std::array<int32_t, most_triangles + lanes> kept_{};
  std::size_t large_count_ = 0;
  std::array<LargeTriangle, most_triangles> large_;
  SmallQueue<Lens> queue_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
