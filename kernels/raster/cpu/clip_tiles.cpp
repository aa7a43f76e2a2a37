#include "raster/cpu/clip_tiles.hpp"

#include "raster/rules/clip_triangle.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "raster/cpu/clip_tiles.cpp"
#include <hwy/foreach_target.h>

#include "raster/cpu/large-inl.hpp"
#include "raster/cpu/small-inl.hpp"
#include "raster/cpu/tile_ends-inl.hpp"

// These two take one triangle at a time, and so are compiled once for all targets.
namespace rastrum::cpu {
bool set_up_clip_triangle(const rules::ProjectedMesh& in, std::uint32_t view, std::int32_t triangle,
                          rules::Triangle& out);
void bin_widely(const rules::ProjectedMesh& in, std::uint32_t view, std::int32_t triangle,
                TriangleBins::Writer& bins);
}  // namespace rastrum::cpu

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

void bin_triangles(const rules::ProjectedMesh& shared, uint32_t view, TriangleRange range,
                   TriangleBins::Writer& bins) {
  const rules::ProjectedMesh in = shared;
  const ClipTiling tiling(in.space.images);
  const auto tile_of = [](Ints cell) HWY_ATTR { return shift_right(cell, ClipTiling::bits); };
  for (uint32_t done = 0; done < range.count; done += lanes) {
    const auto first = static_cast<int32_t>(range.first + done);
    const FoundTriangle found = find_triangle(in.mesh, view, splat(first) + lane_numbers(di),
                                              first_lanes(static_cast<int>(range.count - done)));
    if (!any(found.found)) continue;
    const PlacedTriangle placed = place_triangle(in, found);
    const Ints column = tile_of(placed.cells.x0), row = tile_of(placed.cells.y0);
    const Mask in_one_tile = both(placed.plain, both(equal(column, tile_of(placed.cells.x1 - splat(1))),
                                                     equal(row, tile_of(placed.cells.y1 - splat(1)))));
    Spilled tiles, records;
    records.set((splat(first) + lane_numbers(di)) | IfThenZeroElse(placed.small, splat(not_small_bit)));
    tiles.set(splat(static_cast<int32_t>(tiling.index_of(view, 0, 0))) + times_unsigned(row, tiling.across) +
              column);
    for_each_lane(lane_bits(both(placed.visible, in_one_tile)),
                  [&](int lane) { bins.push(tiles[lane], records[lane]); });
    for_each_lane(lane_bits(but_not(placed.visible, in_one_tile)),
                  [&](int lane) { bin_widely(in, view, first + lane, bins); });
  }
}

/// Draws the triangles of one tile's bin.
class ClipRaster {
 public:
  ClipRaster(const TileContext& context, const rules::ProjectedMesh& in, uint32_t view,
             const TileBuffer& buffer, const RegularSamples& samples)
      : context_(context),
        in_(in),
        view_(view),
        buffer_(buffer),
        samples_(samples),
        hiz_(buffer),
        queue_(buffer, samples, context.tuning->cpu) {}

  /// A whole vector can be read at each multiple of its length. flush() must follow.
  void draw(std::span<const int32_t> triangles) {
    for (std::size_t i = 0; i < triangles.size(); i += lanes) {
      const int used = static_cast<int>(std::min<std::size_t>(lanes, triangles.size() - i));
      const Ints records = IfThenElse(first_lanes(used), LoadU(di, &triangles[i]), splat(triangles[i])),
                 indices = records & splat(~not_small_bit);
      // Binning has checked the triangles' indices.
      const Triple<Ints> c = gather(in_.mesh.triples(in_.mesh.indices), indices);
      const Ints first = splat(static_cast<int32_t>(view_ * in_.mesh.view_stride));
      Vertex v[3] = {vertex_of(in_, c.x + first), vertex_of(in_, c.y + first), vertex_of(in_, c.z + first)};
      if (const Mask large = less(records, Zero(di)); any(large)) {
        draw_large_triangles({v[0], v[1], v[2]}, both(large, first_lanes(used)), &triangles[i]);
        if (AllTrue(di, large)) continue;
        for (Vertex& corner : v) corner.x = IfThenZeroElse(large, corner.x);  // no area, so not drawn
      }
      if (!queue_.has_room_for_meshlet()) flush();
      queue_.push(v, indices, indices, used);
    }
  }

  void flush() { queue_.flush({}); }

 private:
  static constexpr rules::DepthKind depth = ClipTriangles::depth;

  /// Setting a triangle up costs more than drawing a thin one, so those that are hidden or miss the tile go
  /// first.
  HWY_NOINLINE void draw_large_triangles(const std::array<Vertex, 3>& v, Mask large, const int32_t* records) {
    const Mask plain = both(needs_no_clipping(v[0]), both(needs_no_clipping(v[1]), needs_no_clipping(v[2])));
    const Slivers slivers(samples_, v.data(), both(large, plain), context_.tuning->cpu.sliver_width);
    Spilled nearest;
    nearest.set(encode_ndc_depth(lesser(lesser(v[0].z, v[1].z), v[2].z)));
    const Mask touching = both(large, slivers.touching());
    rules::Triangle t;
    for_each_lane(lane_bits(both(touching, slivers.thin())), [&](int lane) HWY_ATTR RASTRUM_INLINE {
      const int32_t index = records[lane] & ~not_small_bit;
      Slivers::Cells cells;
      const int count = slivers.scan(lane, buffer_.cells(), cells);
      if (!are_hidden(buffer_, cells.data(), count, nearest[lane]) &&
          set_up_clip_triangle(in_, view_, index, t))
        draw_cells<depth>(buffer_, samples_, t, cells.data(), count, index);
    });
    for_each_lane(lane_bits(but_not(touching, slivers.thin())), [&](int lane) HWY_ATTR RASTRUM_INLINE {
      const int32_t index = records[lane] & ~not_small_bit;
      if (!set_up_clip_triangle(in_, view_, index, t)) return;
      const rules::Box cells = samples_.cells_of(t.extent);
      if (may_show<depth>(samples_, context_.tuning->culling ? &hiz_ : nullptr, t, cells))
        draw_large<depth>(buffer_, samples_, t, cells, index);
    });
  }

  const TileContext& context_;
  const rules::ProjectedMesh in_;
  const uint32_t view_;
  const TileBuffer& buffer_;
  const RegularSamples& samples_;
  HiZ hiz_;
  SmallQueue<RegularSamples, ClipTriangles> queue_;
};

void draw_clip_tile(const TileContext& context, const rules::ProjectedMesh& in, const TriangleBins& bins,
                    uint32_t index, Workspace& workspace) {
  const Tile tile = ClipTiling(in.space.images).tile_at(index);
  if (bins.size(index) == 0) return finish_tile(context, tile, nullptr);
  const RegularSamples samples(context.uniforms.grid, tile.pixels);
  const TileBuffer buffer = begin_tile(context, tile, samples.cells(), workspace);
  ClipRaster raster(context, in, tile.view, buffer, samples);
  bins.for_each_block(index, [&](std::span<const int32_t> triangles) HWY_ATTR { raster.draw(triangles); });
  raster.flush();
  finish_tile(context, tile, buffer.at(0, 0));
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(bin_triangles);
HWY_EXPORT(draw_clip_tile);

bool set_up_clip_triangle(const rules::ProjectedMesh& in, std::uint32_t view, std::int32_t triangle,
                          rules::Triangle& out) {
  return set_up(in, view, triangle, out);
}

/// For a triangle that may touch several tiles, or that needs clipping.
void bin_widely(const rules::ProjectedMesh& in, std::uint32_t view, std::int32_t triangle,
                TriangleBins::Writer& bins) {
  const rules::PlacedTriangle placed =
      rules::place_triangle(in, rules::find_triangle(in.mesh, view, triangle, true));
  rules::Box cells = placed.cells;
  if (!placed.plain) {
    rules::Triangle clipped;
    if (!set_up_clip_triangle(in, view, triangle, clipped)) return;
    cells = rules::cells_of(in.space, clipped.extent);
  }
  const ClipTiling tiling(in.space.images);
  constexpr int bits = ClipTiling::bits;
  for (int row = cells.y0 >> bits; row << bits < cells.y1; ++row) {
    for (int column = cells.x0 >> bits; column << bits < cells.x1; ++column)
      bins.push(tiling.index_of(view, column, row), placed.small ? triangle : triangle | not_small_bit);
  }
}

void bin_triangles(const rules::ProjectedMesh& in, std::uint32_t view, TriangleRange range,
                   TriangleBins::Writer& bins) {
  HWY_DYNAMIC_DISPATCH(bin_triangles)(in, view, range, bins);
}

void draw_clip_tile(const TileContext& context, const rules::ProjectedMesh& in, const TriangleBins& bins,
                    std::uint32_t tile, Workspace& workspace) {
  HWY_DYNAMIC_DISPATCH(draw_clip_tile)(context, in, bins, tile, workspace);
}

}  // namespace rastrum::cpu
#endif
