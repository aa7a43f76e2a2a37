// One cluster in one tile: transform and snap its vertices, drop the triangles that can cover no sample,
// queue the small ones, and clip and draw the rest.

template <bool Lens>
class ClusterRaster {
 public:
  ClusterRaster(const Job& job, const Canvas<Lens>& canvas, Pyramid<Lens>& pyramid)
      : job_(job), canvas_(canvas), pyramid_(pyramid), queue_(canvas, job.tuning->cpu) {}

  /// flush() must follow before another Draw is used. `is_small` promises that no triangle is large.
  void draw(const Draw& draw, const ClusterData& data, bool is_small) {
    if (!queue_.has_room_for_cluster()) flush(draw);
    const bool all_inside = transform_vertices(draw.transform, data);
    const int count = reject_triangles(data);
    if (is_small && all_inside && !draw.masked) return queue_triangles<false>(draw, count);
    large_count_ = 0;
    queue_triangles<true>(draw, count);
    if (large_count_ != 0) draw_large_triangles(draw, data);
  }

  void flush(const Draw& draw) { queue_.flush(draw.transform); }

 private:
  static constexpr int most_triangles = CpuTuning::largest_cluster.triangles;
  /// The x of a vertex that needs clipping.
  static constexpr int32_t outside_x = -(1 << 30);

  struct LargeTriangle {
    int32_t rank;
    int32_t survivor;
    rules::Box cells;
  };

  /// Without a lens: the first pixel at or after the vertex, within the tile, as two halves. A triangle whose
  /// corners agree in either half holds no pixel centre. With one: the sides of the tile that it is beyond.
  HWY_INLINE Ints vertex_code(const Vertex& v, const rules::Box& tile, const Grid& grid) const {
    if constexpr (Lens) {
      const rules::Box& e = canvas_.extent();
      return IfThenElseZero(less(v.x, splat(e.x0)), splat(1)) |
             IfThenElseZero(less(splat(e.x1), v.x), splat(2)) |
             IfThenElseZero(less(v.y, splat(e.y0)), splat(4)) |
             IfThenElseZero(less(splat(e.y1), v.y), splat(8));
    }
    const auto within = [](Ints pixel, int32_t count)
                            HWY_ATTR { return lesser(greater(pixel, Zero(di)), splat(count)); };
    return within(next_pixel(v.x, grid.origin_column - tile.x0), tile.x1 - tile.x0) |
           hn::ShiftLeft<16>(within(next_pixel(v.y, grid.origin_row - tile.y0), tile.y1 - tile.y0));
  }

  /// Returns whether no vertex needs clipping.
  HWY_INLINE bool transform_vertices(const Transform transform, const ClusterData& data) {
    const rules::Box tile = canvas_.cells();
    const Grid grid = canvas_.grid();
    const auto count = static_cast<int>(data.vertex_count);
    Mask outside = FirstN(di, 0);
    for (int i = 0; i < count; i += lanes) {
      const float* x = data.positions + i;
      const Projection p =
          project(transform, LoadU(df, x), LoadU(df, x + count), LoadU(df, x + count + count));
      outside = either(outside, but_not(less(Iota(di, i), splat(count)), p.inside));
      Store(select(p.inside, p.vertex.x, splat(outside_x)), di, &x_[i]);
      Store(p.vertex.y, di, &y_[i]);
      Store(bits_of(p.vertex.z), di, &z_[i]);
      Store(select(p.inside, vertex_code(p.vertex, tile, grid), splat(INT32_MIN)), di, &codes_[i]);
    }
    return AllFalse(di, outside);
  }

  /// Compacts the triangles that may cover a sample of the tile, and returns their count.
  HWY_INLINE int reject_triangles(const ClusterData& data) {
    const auto total = static_cast<int>(data.triangle_count);
    const hn::Rebind<uint8_t, decltype(di)> bytes;
    int count = 0;
    for (int i = 0; i < total; i += lanes) {
      const uint8_t* corners = data.corners + i;
      const Ints a = PromoteTo(di, LoadU(bytes, corners)), b = PromoteTo(di, LoadU(bytes, corners + total)),
                 c = PromoteTo(di, LoadU(bytes, corners + total + total));
      const Ints code_a = codes_.look_up(a), code_b = codes_.look_up(b), code_c = codes_.look_up(c);
      const Ints differing = (code_a ^ code_b) | (code_a ^ code_c);
      const Mask touches =
          Lens ? equal(code_a & code_b & code_c, Zero(di))
               : both(less(splat(0xFFFF), differing), less(Zero(di), differing & splat(0xFFFF)));
      const Mask kept =
          both(either(touches, less(code_a | code_b | code_c, Zero(di))), less(Iota(di, i), splat(total)));
      pack(a | hn::ShiftLeft<8>(b) | hn::ShiftLeft<16>(c), kept, &kept_corners_[count]);
      pack(LoadU(di, reinterpret_cast<const int32_t*>(data.ids) + i), kept, &kept_ids_[count]);
      count += count_of(kept);
    }
    return count;
  }

  template <bool MayBeLarge>
  HWY_INLINE void queue_triangles(const Draw& draw, int count) {
    const Ints first_id = splat(static_cast<int32_t>(draw.first_id));
    for (int i = 0; i < count; i += lanes) {
      const Ints corners = Load(di, &kept_corners_[i]);
      Vertex v[3];
      for (int k = 0; k < 3; ++k) {
        const Ints index = shift_right(corners, 8 * k) & splat(CpuTuning::largest_cluster.vertices - 1);
        v[k] = {x_.look_up(index), y_.look_up(index), float_of(z_.look_up(index))};
      }
      if constexpr (MayBeLarge) {
        const Mask large = set_large_aside(draw, v, i, count);
        for (Vertex& corner : v) corner.x = IfThenZeroElse(large, corner.x);  // no area, so not drawn
      }
      queue_.push(v, Load(di, &kept_ids_[i]) + first_id, std::min(lanes, count - i));
    }
  }

  HWY_INLINE Mask set_large_aside(const Draw& draw, const Vertex* v, int first, int count) {
    const Box extent = extent_of(v[0], v[1], v[2]);
    const Mask clipped = equal(extent.x0, splat(outside_x));
    const Mask large = draw.masked ? FirstN(di, lanes) : either(clipped, Not(is_small(extent)));
    const uint32_t chosen = lane_bits(both(large, less(Iota(di, first), splat(count))));
    if (chosen == 0) return large;
    const Transform& t = draw.transform;
    const auto rank = [&](int k) HWY_ATTR { return rank_from_z(v[k].z, t.rank_flip); };
    const Floats nearest = depth_from_rank(lesser(lesser(rank(0), rank(1)), rank(2)), t.rank_flip);
    Spilled ranks;
    SpilledBoxes cells;
    ranks.set(IfThenZeroElse(clipped, rank_bound(t, nearest)));
    cells.set(canvas_.cells_within(extent));
    for_each_lane(chosen, [&](int lane) {
      large_[large_count_++] = {ranks[lane], first + lane, cells[lane]};
    });
    return large;
  }

  HWY_NOINLINE void draw_large_triangles(const Draw& draw, const ClusterData& data) {
    const std::span triangles(large_.data(), large_count_);
    std::ranges::sort(triangles, {}, &LargeTriangle::rank);
    const bool culling = job_.tuning->culling;
    for (const LargeTriangle& large : triangles) {
      if (culling && large.rank != 0 && (!has_cells(large.cells) || pyramid_.hides(large.cells, large.rank)))
        continue;
      const uint32_t corners = kept_corners_[large.survivor], element = kept_ids_[large.survivor];
      rules::Triangle t;
      if (!set_up(draw, data.vertex(corners & 255), data.vertex(corners >> 8 & 255),
                  data.vertex(corners >> 16), t))
        continue;
      const rules::Box cells = canvas_.cells_within(t.extent);
      if (!has_cells(cells)) continue;
      const rules::Box extent = rules::extent_of(canvas_.grid(), cells);
      if (!may_touch(t, extent) || (culling && pyramid_.hides(cells, nearest_rank(t, extent)))) continue;
      if (draw.masked) {
        draw_masked(canvas_, job_.stage, draw, t, cells, element);
      } else {
        draw_large(canvas_, t, cells, draw.first_id + element);
      }
    }
  }

  const Job& job_;
  const Canvas<Lens>& canvas_;
  Pyramid<Lens>& pyramid_;
  VertexTable x_{}, y_{}, z_{}, codes_{};
  alignas(64) std::array<int32_t, most_triangles + lanes> kept_corners_{};
  alignas(64) std::array<int32_t, most_triangles + lanes> kept_ids_{};
  std::size_t large_count_ = 0;
  std::array<LargeTriangle, most_triangles> large_;
  SmallQueue<Lens> queue_;
};
