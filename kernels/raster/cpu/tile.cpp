#include "raster/cpu/tile.hpp"

#include "raster/samples.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "raster/cpu/tile.cpp"
#include <hwy/foreach_target.h>

#include "raster/cpu/cull-inl.hpp"
#include "raster/cpu/tile_ends-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Whether there is nothing behind what was peeled off.
bool is_exhausted(const TileContext& context, const Tile& tile) {
  const auto [left, top, right, bottom] = tile.pixels;
  for (int row = top; row < bottom; ++row) {
    const Key* peeled = context.uniforms.peeled + pixel_index(context.uniforms.grid, tile.view, left, row);
    if (std::count(peeled, peeled + (right - left), rules::empty_key) != right - left) return false;
  }
  return true;
}

void draw_part(const TileContext& context, const Tile& tile, Workspace& workspace);

void draw_quarters(const TileContext& context, const Tile& tile, Workspace& workspace) {
  const auto [left, top, right, bottom] = tile.pixels;
  const auto half = static_cast<int>(std::bit_floor(static_cast<unsigned>(longer_side(tile.pixels) - 1)));
  for (int y = top; y < bottom; y += half) {
    for (int x = left; x < right; x += half)
      draw_part(context, {tile.view, intersection(tile.pixels, {x, y, x + half, y + half}), tile.instances},
                workspace);
  }
}

void finish_or_split(const TileContext& context, const Tile& tile, const TileBuffer& buffer,
                     Workspace& workspace) {
  if (context.layers != nullptr && context.layers->has_overflowed())
    return draw_quarters(context, tile, workspace);
  finish_tile(context, tile, buffer.at(0, 0));
}

void draw_regular(const TileContext& context, const Tile& tile, Workspace& workspace) {
  const RegularSamples samples(context.uniforms.grid, tile.pixels);
  const TileBuffer buffer = begin_tile(context, tile, samples.cells(), workspace);
  Traversal(context, buffer, samples, workspace.heap).run(tile.instances);
  finish_or_split(context, tile, buffer, workspace);
}

/// A smaller tile is closer to a homography, but shares more of its meshlets with its neighbours.
bool should_split(const CpuTuning& tuning, int side, const rules::Box& extent,
                  const std::optional<FittedMap>& fitted) {
  if (side <= Samples::block) return false;
  if (!fitted || !ScatteredSamples::is_compact(extent)) return true;
  const double halvings = static_cast<double>(CpuTuning::largest_tile) / side;
  return fitted->miss * subpixels > tuning.lens_margin * halvings;
}

void draw_scattered(const TileContext& context, const Tile& tile, Workspace& workspace) {
  // Split the tile until its samples lie on one screen, and close to a grid.
  const rules::Box extent = extent_of_samples(*context.samples, *context.pattern, tile.pixels);
  const std::uint32_t cube_faces = cube_faces_of_pixels(*context.samples, tile.pixels);
  if (cube_faces == 0 || std::ranges::none_of(tile.instances, [&](const BinnedDraw& d) {
        return has_positions(intersection(d.extent, extent));
      }))
    return finish_tile(context, tile, nullptr);
  if (!std::has_single_bit(cube_faces)) return draw_quarters(context, tile, workspace);
  const int cube_face = std::countr_zero(cube_faces);
  const Grid& grid = context.uniforms.grid;
  const std::optional<FittedMap> fitted = fit_tile_map(grid, tile.pixels, cube_face, *context.pattern);
  if (should_split(context.tuning->cpu, longer_side(tile.pixels), extent, fitted))
    return draw_quarters(context, tile, workspace);
  const ScatteredSamples samples(grid, tile.pixels, *context.pattern, extent, fitted, workspace.positions);
  const TileBuffer buffer = begin_tile(context, tile, samples.cells(), workspace);
  // No fragment beats a key of 0, and the Hi-Z takes it for an occluder.
  samples.set_rayless(buffer, 0);
  Traversal(context, buffer, samples, workspace.heap).run(tile.instances, cube_face);
  samples.set_rayless(buffer, rules::empty_key);
  finish_or_split(context, tile, buffer, workspace);
}

void draw_part(const TileContext& context, const Tile& tile, Workspace& workspace) {
  (context.uniforms.grid.has_lens() || context.pattern->count > 1 ? draw_scattered : draw_regular)(
      context, tile, workspace);
}

/// A split tile reads its centres in short runs, which the processor would not fetch ahead.
void prefetch_centers(const Grid& grid, const rules::Box& pixels) {
  for (int row = pixels.y0; row < pixels.y1; ++row) {
    for (int column = pixels.x0; column < pixels.x1; column += 16) {
      __builtin_prefetch(grid.center_x + pixel_index(grid, 0, column, row), 0, 2);
      __builtin_prefetch(grid.center_y + pixel_index(grid, 0, column, row), 0, 2);
    }
  }
}

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace) {
  assert(has_cells(tile.pixels) && longer_side(tile.pixels) <= CpuTuning::largest_tile);
  if (tile.instances.empty() || (context.uniforms.peeled != nullptr && is_exhausted(context, tile)))
    return finish_tile(context, tile, nullptr);
  if (context.uniforms.grid.has_lens()) prefetch_centers(context.uniforms.grid, tile.pixels);
  draw_part(context, tile, workspace);
}

std::string target_name() { return HWY_TARGET <= HWY_AVX3 ? "AVX-512" : hwy::TargetName(HWY_TARGET); }

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(draw_tile);
HWY_EXPORT(target_name);

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace) {
  HWY_DYNAMIC_DISPATCH(draw_tile)(context, tile, workspace);
}

std::string simd_target_name() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace rastrum::cpu
#endif
