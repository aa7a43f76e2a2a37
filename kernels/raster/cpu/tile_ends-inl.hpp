// How a tile begins and ends, whatever is drawn into it.

#if defined(RASTRUM_RASTER_CPU_TILE_ENDS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_TILE_ENDS_INL_HPP
#undef RASTRUM_RASTER_CPU_TILE_ENDS_INL_HPP
#else
#define RASTRUM_RASTER_CPU_TILE_ENDS_INL_HPP
#endif

#include "raster/cpu/tile.hpp"
#include "raster/cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// `keys` is null if nothing is seen.
inline void finish_tile(const TileContext& context, const Tile& tile, const Key* keys) {
  const bool is_layered = keys != nullptr && context.layers != nullptr && context.layers->is_touched();
  if (is_layered) context.layers->sort();
  (*context.consume)(
      {tile.view, tile.pixels, keys, TileBuffer::stride, is_layered ? context.layers : nullptr});
}

/// Starts a tile from the keys that are there. A finished pixel gets 0, which hides all.
inline void load_tile(const TileContext& context, const Tile& tile, const TileBuffer& buffer) {
  const auto [left, top, right, bottom] = tile.pixels;
  for (int row = top; row < bottom; ++row) {
    const std::size_t first = pixel_index(context.uniforms.grid, tile.view, left, row);
    std::transform(context.start + first, context.start + first + (right - left),
                   context.uniforms.peeled + first, buffer.at(0, row - top),
                   [](Key key, Key peeled) { return peeled == rules::empty_key ? 0 : key; });
  }
}

/// Clears a tile of `cells`, and gives it what a peeled pass starts from.
inline TileBuffer begin_tile(const TileContext& context, const Tile& tile, const rules::Box& cells,
                             Workspace& workspace) {
  TileBuffer buffer(cells, workspace.keys);
  const rules::Uniforms& uniforms = context.uniforms;
  if (context.layers != nullptr)
    context.layers->begin(uniforms.grid, *context.pattern, tile.pixels, buffer.at(0, 0),
                          uniforms.style.blend_cutoff, context.tuning->cpu.tile_layers);
  if (uniforms.peeled == nullptr) return buffer;
  assert(cells.x1 == tile.pixels.x1 - tile.pixels.x0);  // peeling takes one sample a pixel at a time
  buffer.peel(uniforms.peeled + pixel_index(uniforms.grid, tile.view, tile.pixels.x0, tile.pixels.y0),
              uniforms.grid.width);
  if (context.start != nullptr) load_tile(context, tile, buffer);
  return buffer;
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
