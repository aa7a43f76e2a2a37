#include "raster/cpu/bin.hpp"

#include "device/parallel.hpp"
#include "raster/rules/depth-inl.hpp"
#include "raster/samples.hpp"

namespace rastrum::cpu {
namespace {

using rules::Box;

bool overlap(const Box& a, const Box& b) { return has_positions(intersection(a, b)); }

/// The tiles of one view, row by row, with what a search for those under a box needs.
struct Tiling {
  std::size_t across;
  std::vector<Box> pixels, extents, row_extents;
  std::vector<std::uint32_t> cube_faces;
  Box extent = no_extent;
};

Tiling cut_into_tiles(const Samples& samples, const SamplePattern& pattern, int width, int height) {
  const rules::Grid& grid = samples.grid;
  Tiling tiling{divide_up(grid.width, width)};
  for (int top = 0; top < grid.height; top += height) {
    Box row = no_extent;
    for (int left = 0; left < grid.width; left += width) {
      tiling.pixels.push_back(
          {left, top, std::min(left + width, grid.width), std::min(top + height, grid.height)});
      row = join(row, tiling.extents.emplace_back(extent_of_samples(samples, pattern, tiling.pixels.back())));
      tiling.cube_faces.push_back(cube_faces_of_pixels(samples, tiling.pixels.back()));
    }
    tiling.extent = join(tiling.extent, tiling.row_extents.emplace_back(row));
  }
  return tiling;
}

BinnedDraw bound_draw(const SceneData& scene, const DrawList& list, std::uint32_t index, const Box& image,
                      bool culling) {
  const rules::Draw& draw = list.draws[index];
  if (draw.points) return {0, index, no_extent};
  if (!culling) return {0, index, grown({}, rules::guard_band)};
  const std::int32_t window[4] = {image.x0, image.y0, image.x1, image.y1};
  const rules::ScreenBounds bounds = screen_bounds_of(draw.transform, scene.extent(draw.mesh).aabb(), window);
  return {rules::conservative_depth(draw.transform, bounds.depth), index,
          bounds.visible ? bounds.extent : no_extent};
}

}  // namespace

Box extent_of_samples(const Samples& samples, const SamplePattern& pattern, const Box& pixels) {
  const Box centers = extent_of_pixels(samples, pixels);
  if (pattern.count > 1) return grown(centers, rules::subpixels / 2);
  const std::int32_t x = pattern.shift_x[0][0], y = pattern.shift_y[0][0];
  return {centers.x0 + x, centers.y0 + y, centers.x1 + x, centers.y1 + y};
}

Bins bin_instances(const SceneData& scene, const DrawList& list, const SamplePattern& pattern,
                   const Tuning& tuning) {
  const auto pixels_across = [&](int cells) { return std::max(cells >> pattern.across_bits, 1); };
  const auto pixels_down = [&](int cells) { return std::max(cells >> pattern.down_bits, 1); };
  const int side = tuning.cpu.tile;
  assert(side >= 1 && side <= CpuTuning::largest_tile);
  const Tiling tiling = cut_into_tiles(*list.samples, pattern, pixels_across(side), pixels_down(side));
  const std::size_t tiles = tiling.pixels.size();
  // List each draw in the tiles that its box may touch.
  Bins bins;
  bins.lists.resize(list.views.size() * tiles);
  std::size_t busy = 0;
  for (std::uint32_t d = 0; d < list.draws.size(); ++d) {
    assert(list.draws[d].view < list.view_count());
    const BinnedDraw binned = bound_draw(scene, list, d, tiling.extent, tuning.culling);
    for (std::size_t row = 0; row < tiling.row_extents.size(); ++row) {
      if (!overlap(binned.extent, tiling.row_extents[row])) continue;
      for (std::size_t tile = row * tiling.across; tile < (row + 1) * tiling.across; ++tile) {
        if ((tiling.cube_faces[tile] >> list.draws[d].cube_face & 1) == 0 ||
            !overlap(binned.extent, tiling.extents[tile]))
          continue;
        auto& in_tile = bins.lists[list.draws[d].view * tiles + tile];
        busy += in_tile.empty() ? 1 : 0;
        in_tile.push_back(binned);
      }
    }
  }

  // Halve the tiles that have work until there are enough for the threads.
  int fine = side;
  const std::size_t wanted =
      worker_count() == 1 ? 0 : static_cast<std::size_t>(worker_count()) * tuning.cpu.tiles_per_thread;
  for (; busy < wanted && fine / 2 >= tuning.cpu.smallest_tile; busy *= 4) fine /= 2;
  for (std::size_t i = 0; i < bins.lists.size(); ++i) {
    const Box whole = tiling.pixels[i % tiles];
    const int cells = bins.lists[i].empty() ? side : fine, width = pixels_across(cells),
              height = pixels_down(cells);
    for (int y = whole.y0; y < whole.y1; y += height) {
      for (int x = whole.x0; x < whole.x1; x += width)
        bins.tiles.push_back({static_cast<std::uint32_t>(i / tiles),
                              intersection(whole, {x, y, x + width, y + height}), bins.lists[i]});
    }
  }
  return bins;
}

}  // namespace rastrum::cpu
