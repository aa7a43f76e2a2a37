#include "raster/cpu/listed.hpp"

#include "device/host_loop.hpp"
#include "raster/filters.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "raster/cpu/listed.cpp"
#include <hwy/foreach_target.h>

#include "raster/cpu/nodes-inl.hpp"
#include "raster/cpu/vertex_table-inl.hpp"

namespace rastrum::cpu {
void draw_any_triangle(const ListedContext& context, const rules::Draw& draw, const MeshletData& data,
                       std::uint32_t place);
}

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using rules::ScatteredGrid;

class ListedRaster {
 public:
  ListedRaster(const ListedContext& context, const Draw& draw)
      : context_(context),
        draw_(draw),
        grid_(context.uniforms.grid.on_cube_face(draw.cube_face)),
        x_(context.slots->x.data()),
        y_(context.slots->y.data()),
        keys_(context.slots->keys.data()) {}

  void draw(const MeshletTree& tree, uint32_t meshlet, const rules::Box& extent, int32_t depth_bits) {
    const auto is_any = [](uint32_t /*slot*/, uint32_t lanes_open) { return lanes_open != 0; };
    if (context_.culling && !find_open_samples(extent, depth_bits, is_any)) return;
    const MeshletData data = reader_.read_triangles(tree, meshlet);
    reader_.read_ids();
    const auto count = static_cast<int>(data.vertex_count);
    for (int i = 0; i < count; i += lanes) {
      const float* x = data.positions + i;
      const Projection p =
          project(draw_.transform, LoadU(df, x), LoadU(df, x + count), LoadU(df, x + count + count));
      vertices_.set(i, p.vertex, {Zero(di), Zero(di), IfThenElseZero(p.inside, splat(1))});
    }
    for (int first = 0; first < static_cast<int>(data.triangle_count); first += lanes)
      draw_triangles(data, first);
  }

 private:
  /// Calls `visit` with a first slot, and a bit for each from there whose sample is in `extent` and shows
  /// nothing nearer than `depth_bits`, until it returns true. Other threads lower the keys meanwhile, and a
  /// stale one only costs a test.
  template <class Visit>
  HWY_INLINE bool find_open_samples(const rules::Box& extent, int32_t depth_bits, const Visit& visit) const {
    const rules::Box cells = ScatteredGrid::cells_of(grid_, extent);
    if (!has_cells(cells)) return false;
    const Box box = in_every_lane(extent);
    for (int32_t row = cells.y0; row < cells.y1; ++row) {
      const uint32_t end = ScatteredGrid::first_slot(grid_, cells.x1, row);
      for (uint32_t slot = ScatteredGrid::first_slot(grid_, cells.x0, row); slot < end; slot += lanes) {
        const Mask inside = both(first_lanes(static_cast<int>(end - slot)),
                                 holds(box, LoadU(di, x_ + slot), LoadU(di, y_ + slot)));
        if (visit(slot,
                  lane_bits(depth_bits == 0 ? inside
                                            : both(inside, at_most(splat(depth_bits),
                                                                   load_keys(keys_ + slot).depth_bits)))))
          return true;
      }
    }
    return false;
  }

  HWY_INLINE void draw_triangles(const MeshletData& data, int first) {
    const auto total = static_cast<int>(data.triangle_count);
    const Mask exists = first_lanes(total - first);
    const uint8_t* corners = data.corners + first;
    alignas(64) std::array<int32_t, lanes> packed;
    Store(IfThenElseZero(exists, load_bytes(corners) | shift_left(load_bytes(corners + total), 8) |
                                     shift_left(load_bytes(corners + total + total), 16)),
          di, packed.data());
    const Corner a = vertices_.corner(packed.data(), 0), b = vertices_.corner(packed.data(), 1),
                 c = vertices_.corner(packed.data(), 2);
    const Box extent = extent_of(a.vertex, b.vertex, c.vertex);
    const Mask is_plain =
        both(equal(a.reach & b.reach & c.reach, splat(draw_.masked ? 2 : 1)), is_small(extent));
    for_each_lane(lane_bits(but_not(exists, is_plain)),
                  [&](int lane) { draw_any_triangle(context_, draw_, data, first + lane); });
    const Edges edges = make_edges(a.vertex, b.vertex, c.vertex, extent.x0, extent.y0);
    const Mask drawn = both(both(exists, is_plain), is_drawn(edges.area, draw_.transform.culled_sign));
    if (any(drawn))
      draw_small(drawn, extent, edges, make_z_interpolant(a.vertex.z, b.vertex.z, c.vertex.z, edges.area),
                 data.ids + first);
  }

  /// Samples and gradients are pairs of 16 bits from the corner of the triangles' common box, so an edge
  /// function is one multiplication.
  HWY_INLINE void draw_small(Mask drawn, const Box& extent, const Edges& edges,
                             const ZInterpolant& interpolant, const uint32_t* ids) {
    Ints gradients[3];
    for (int k = 0; k < 3; ++k) gradients[k] = pair_of(edges.a[k], edges.b[k]);
    while (any(drawn)) {
      const rules::Box all = common_box(drawn, extent);
      const Mask taken = both(drawn, both(holds(in_every_lane(all), extent.x0, extent.y0),
                                          holds(in_every_lane(all), extent.x1, extent.y1)));
      drawn = but_not(drawn, taken);
      const Ints corner = pair_of(extent.x0 - splat(all.x0), extent.y0 - splat(all.y0));
      Ints values[3], limits[3];
      for (int k = 0; k < 3; ++k) {
        values[k] = edges.value[k] - dot_pairs(corner, gradients[k]);
        limits[k] = select(taken, top_left_bias(edges.a[k], edges.b[k]) - values[k], splat(INT32_MAX));
      }
      for_each_batch_in(all, [&](int count) HWY_ATTR RASTRUM_INLINE {
        const auto change = [&](int i, int k) HWY_ATTR RASTRUM_INLINE {
          return dot_pairs(splat(offsets_[i]), gradients[k]);
        };
        // Without a branch, which would be a guess.
        int hit_count = 0;
        for (int i = 0; i < count; ++i) {
          const uint32_t covering = lane_bits(covers(limits, change(i, 0), change(i, 1), change(i, 2)));
          hits_[hit_count] = covering | i << 16;
          hit_count += covering != 0 ? 1 : 0;
        }
        for (const uint32_t hit : std::span(hits_).first(hit_count)) {
          const auto i = static_cast<int>(hit >> 16);
          Spilled depths;
          depths.set(encode_depth(interpolate_z(interpolant, values[0] + change(i, 0),
                                                values[1] + change(i, 1), values[2] + change(i, 2)),
                                  draw_.transform.depth_flip));
          for_each_lane(hit & 0xFFFF, [&](int lane) {
            HostAtomics::lower(&keys_[slots_[i]], rules::make_key(depths[lane], draw_.first_id + ids[lane]));
          });
        }
      });
    }
  }

  /// Around all chosen triangles if 15 bits span that, and else around the first.
  static HWY_INLINE rules::Box common_box(Mask chosen, const Box& extent) {
    const auto least = [&](Ints values) HWY_ATTR {
      return GetLane(MinOfLanes(di, select(chosen, values, splat(INT32_MAX))));
    };
    const rules::Box all{least(extent.x0), least(extent.y0), -least(Neg(extent.x1)), -least(Neg(extent.y1))};
    if (longer_side(all) <= INT16_MAX) return all;
    return {first_of(chosen, extent.x0), first_of(chosen, extent.y0), first_of(chosen, extent.x1),
            first_of(chosen, extent.y1)};
  }

  /// Lists the slots and offsets of the samples in a box, and calls `use` with their count whenever the lists
  /// are full, and at the end.
  template <class Use>
  HWY_INLINE void for_each_batch_in(const rules::Box& box, const Use& use) {
    int count = 0;
    find_open_samples(box, 0, [&](uint32_t slot, uint32_t open) HWY_ATTR RASTRUM_INLINE {
      const Packing pack(open);
      pack(splat(static_cast<int32_t>(slot)) + lane_numbers(di), &slots_[count]);
      pack(pair_of(LoadU(di, x_ + slot) - splat(box.x0), LoadU(di, y_ + slot) - splat(box.y0)),
           &offsets_[count]);
      count += pack.count();
      if (count + lanes > batch) use(std::exchange(count, 0));
      return false;
    });
    use(count);
  }

  static constexpr int batch = 256;

  const ListedContext& context_;
  const Draw& draw_;
  const Grid grid_;
  const int32_t *x_, *y_;
  Key* keys_;
  MeshletReader reader_;
  VertexTable vertices_;
  std::array<int32_t, batch> slots_{}, offsets_{};
  /// For each covered sample: its place in the two lists above, and a bit for each triangle that covers it.
  std::array<uint32_t, batch + 1> hits_{};
};

void draw_listed_meshlets(const ListedContext& context, const Draw& draw) {
  struct Found {
    int32_t depth_bits;
    uint32_t meshlet;
    rules::Box extent;
  };
  const Grid& grid = context.uniforms.grid;
  const MeshletTree& tree = context.scene->tree(draw.submesh);
  if (tree.empty()) return;
  const int32_t window[4] = {grid.min_x, grid.min_y, grid.max_x, grid.max_y};
  std::vector<Found> found;
  find_meshlets(tree, tree.root(), 0, draw.transform, window, context.culling,
                [&](uint32_t meshlet, const rules::Box& extent, int32_t depth_bits) {
                  found.push_back({depth_bits, meshlet, extent});
                });
  // Runs of neighbours, whose samples share the cache, go from near to far. The threads take turns at one
  // list.
  const std::size_t run = std::clamp<std::size_t>(found.size() / 16 / worker_count(), 1, 32);
  std::vector<std::span<const Found>> runs;
  for (std::size_t first = 0; first < found.size(); first += run) {
    const std::span part = std::span(found).subspan(first, std::min(run, found.size() - first));
    std::ranges::sort(part, {}, &Found::depth_bits);
    runs.emplace_back(part);
  }
  std::ranges::sort(runs, {}, [](std::span<const Found> part) { return part[0].depth_bits; });
  std::atomic<std::size_t> next = 0;
  parallel_for(std::min<std::size_t>(worker_count(), runs.size()), [&](std::size_t /*worker*/) HWY_ATTR {
    ListedRaster raster(context, draw);
    for (std::size_t i = next++; i < runs.size(); i = next++) {
      for (const Found& one : runs[i]) raster.draw(tree, one.meshlet, one.extent, one.depth_bits);
    }
  });
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(draw_listed_meshlets);

/// One that is large, clipped or masked.
void draw_any_triangle(const ListedContext& context, const rules::Draw& draw, const MeshletData& data,
                       std::uint32_t place) {
  using namespace rules;
  Triangle triangle;
  if (!set_up(draw, data.vertex(data.corner(place, 0)), data.vertex(data.corner(place, 1)),
              data.vertex(data.corner(place, 2)), triangle))
    return;
  const Grid grid = context.uniforms.grid.on_cube_face(draw.cube_face);
  const SlotTables& slots = *context.slots;
  const Box cells = ScatteredGrid::cells_of(grid, triangle.extent);
  constexpr int32_t side = 16;  // cells that are passed over together if the triangle misses them
  for (int32_t top = cells.y0; top < cells.y1; top += side) {
    for (int32_t left = cells.x0; left < cells.x1; left += side) {
      const Box part = intersection(cells, {left, top, left + side, top + side});
      if (longer_side(cells) > side && !may_touch(triangle, ScatteredGrid::extent_of(grid, part))) continue;
      for (int32_t row = part.y0; row < part.y1; ++row) {
        for (uint32_t slot = ScatteredGrid::first_slot(grid, part.x0, row),
                      end = ScatteredGrid::first_slot(grid, part.x1, row);
             slot < end; ++slot) {
          const Sample s{slots.x[slot], slots.y[slot]};
          const Key key = key_at<DepthKind::eye>(triangle, draw.first_id + data.ids[place], s);
          if (key != empty_key &&
              EveryTest::keeps(context.uniforms, {&draw, draw.view, grid.slot_pixels[slot], s, key}))
            HostAtomics::lower(&slots.keys[slot], key);
        }
      }
    }
  }
}

void draw_listed(const ListedContext& context, std::span<const rules::Draw> draws, rules::Key* keys) {
  const rules::Grid& grid = context.uniforms.grid;
  SlotTables& slots = *context.slots;
  const std::size_t count = grid.cell_starts[total_cells(grid)], room = grid.pixel_count();
  assert(count <= room && grid.height == 1);
  // Copy the samples into the order of their cells, where neighbours share the cache.
  if (slots.keys.size() < room)
    slots = {Buffer<std::int32_t>(room), Buffer<std::int32_t>(room), Buffer<rules::Key>(room)};
  parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t slot = begin; slot < end; ++slot) {
      slots.x[slot] = grid.center_x[grid.slot_pixels[slot]];
      slots.y[slot] = grid.center_y[grid.slot_pixels[slot]];
      slots.keys[slot] = rules::empty_key;
    }
  });
  // Draw against them, and then move each key to its sample's own place.
  parallel_for(draws.size(), [&](std::size_t d) {
    HWY_DYNAMIC_DISPATCH(draw_listed_meshlets)(context, draws[d]);
  });
  parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t slot = begin; slot < end; ++slot) keys[grid.slot_pixels[slot]] = slots.keys[slot];
  });
}

}  // namespace rastrum::cpu
#endif
