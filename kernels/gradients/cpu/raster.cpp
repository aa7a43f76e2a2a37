#include "gradients/cpu/raster.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "gradients/cpu/raster.cpp"
#include <hwy/foreach_target.h>

#include "gradients/cpu/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE::diff {

using gradients::cpu::TriangleBins, gradients::cpu::Tiling;

void bin_triangles(const gradients::ProjectedMesh& shared, uint32_t view, gradients::TriangleRange range,
                   TriangleBins::Writer& bins) {
  const gradients::ProjectedMesh in = shared;
  const Tiling tiling(in.space.images);
  for (uint32_t done = 0; done < range.count; done += lanes) {
    const auto first = static_cast<int32_t>(range.first + done);
    const FoundTriangle shown = find_triangle(in.mesh, view, splat(first) + lane_numbers(di),
                                              first_lanes(static_cast<int>(range.count - done)));
    if (!any(shown.found)) continue;
    const PlacedTriangle placed = place(in, shown);
    const Ints column = shift_right(placed.cells.x0, Tile::width_bits),
               line = shift_right(placed.cells.y0, Tile::height_bits);
    const Mask in_one =
        both(placed.plain, both(equal(column, shift_right(placed.cells.x1 - splat(1), Tile::width_bits)),
                                equal(line, shift_right(placed.cells.y1 - splat(1), Tile::height_bits))));
    Spilled tiles;
    tiles.set(splat(static_cast<int32_t>(tiling.index_of(view, 0, 0))) + times_unsigned(line, tiling.across) +
              column);
    for_each_lane(lane_bits(both(placed.visible, in_one)),
                  [&](int lane) { bins.push(tiles[lane], first + lane); });
    for_each_lane(lane_bits(but_not(placed.visible, in_one)),
                  [&](int lane) { gradients::cpu::bin_widely(in, view, first + lane, bins); });
  }
}

void draw_tile(const gradients::DrawRast& drawing, const TriangleBins& bins, uint32_t index, Key* storage) {
  TileRaster raster(drawing, Tiling(drawing.in.space.images).tile_at(index), storage);
  bins.for_each_block(index, [&](std::span<const int32_t> triangles) HWY_ATTR { raster.draw(triangles); });
  raster.resolve();
}

}  // namespace rastrum::HWY_NAMESPACE::diff
HWY_AFTER_NAMESPACE();

namespace rastrum::gradients::cpu::HWY_NAMESPACE {
using namespace rastrum::HWY_NAMESPACE::diff;
}  // namespace rastrum::gradients::cpu::HWY_NAMESPACE

#if HWY_ONCE
namespace rastrum::gradients::cpu {

HWY_EXPORT(bin_triangles);
HWY_EXPORT(draw_tile);

bool set_up_large(const ProjectedMesh& in, uint32_t view, int32_t triangle, LargeTriangle& out) {
  return set_up_large(in.space, find_triangle(in.mesh, view, triangle, true).corners, out);
}

void bin_widely(const ProjectedMesh& in, uint32_t view, int32_t triangle, TriangleBins::Writer& bins) {
  const PlacedTriangle placed = place(in, find_triangle(in.mesh, view, triangle, true));
  LargeTriangle large{.cells = placed.cells};
  if (!placed.plain && !set_up_large(in, view, triangle, large)) return;
  const Tiling tiling(in.space.images);
  for (int32_t line = large.cells.y0 >> Tile::height_bits; line << Tile::height_bits < large.cells.y1;
       ++line) {
    for (int32_t column = large.cells.x0 >> Tile::width_bits; column << Tile::width_bits < large.cells.x1;
         ++column)
      bins.push(tiling.index_of(view, column, line), triangle);
  }
}

void Rasterizer::draw(const DrawRast& drawing) {
  const ProjectedMesh& in = drawing.in;
  const uint32_t views = in.space.images.views, tiles = Tiling(in.space.images).index_of(views, 0, 0);
  bins_.reset(tiles);
  parallel_for(views, [&](size_t view) {
    const TriangleRange all =
        drawing.ranges.empty() ? TriangleRange{0, in.mesh.triangle_count} : drawing.ranges[view];
    parallel_runs(all.count, grain::heavy_items, [&](uint32_t begin, uint32_t end) {
      HWY_DYNAMIC_DISPATCH(bin_triangles)(in, view, {all.first + begin, end - begin}, bins_.writer());
    });
  });
  tiles_.resize(worker_count());
  parallel_for(tiles, [&](size_t tile) {
    Buffer<Key>& storage = tiles_[worker_index()];
    if (storage.size() == 0) {
      storage = Buffer<Key>(2 * Tile::capacity);
      std::ranges::fill(storage, empty_key);
    }
    HWY_DYNAMIC_DISPATCH(draw_tile)(drawing, bins_, tile, storage.data());
  });
}

}  // namespace rastrum::gradients::cpu
#endif
