// The life of a tile: clear, draw, resolve.

#if defined(RASTRUM_CPU_TILE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_TILE_INL_HPP
#undef RASTRUM_CPU_TILE_INL_HPP
#else
#define RASTRUM_CPU_TILE_INL_HPP
#endif

#include "cpu/cull-inl.hpp"
#include "cpu/resolve-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

template <bool Lens>
void draw_tile_of(const TileContext& context, const Tile& tile, Workspace& workspace) {
  TileBuffer<Lens> buffer(context.uniforms.grid, tile.cells, workspace.keys);
  if (!tile.instances.empty()) Traversal<Lens>(context, buffer, workspace.heap).run(tile.instances);
  if (context.keys != nullptr)
    return buffer.copy_to(context.keys + std::size_t{tile.view} * context.uniforms.grid.slot_count);
  Resolver resolver(context.uniforms, context.targets, tile.view);
  for (int row = tile.cells.y0; row < tile.cells.y1; ++row) {
    resolver.resolve(buffer.at(tile.cells.x0, row), tile.cells.x0, tile.cells.x1, row);
  }
}

inline void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace) {
  if (context.uniforms.grid.has_lens()) {
    draw_tile_of<true>(context, tile, workspace);
  } else if (tile.instances.empty() && context.keys == nullptr) {
    std::array<Key, CpuTuning::largest_tile + lanes> nothing;
    nothing.fill(rules::empty_key);
    Resolver resolver(context.uniforms, context.targets, tile.view);
    for (int row = tile.cells.y0; row < tile.cells.y1; ++row)
      resolver.resolve(nothing.data(), tile.cells.x0, tile.cells.x1, row, true);
  } else {
    draw_tile_of<false>(context, tile, workspace);
  }
  hwy::FlushStream();
}

inline void resolve_rows(const rules::Uniforms& uniforms, const rules::Targets& targets, const Key* keys,
                         std::uint32_t view, int first_row, int end_row) {
  const Grid& grid = uniforms.grid;
  const Key* view_keys = keys + std::size_t{view} * grid.slot_count;
  const Buffer<Key> shown(grid.width);
  Resolver resolver(uniforms, targets, view);
  for (int row = first_row; row < end_row; ++row) {
    for (int column = 0; column < grid.width; ++column)
      shown[column] = shown_key(uniforms, uniforms.views[view], view_keys, column, row);
    resolver.resolve(shown.data(), 0, grid.width, row);
  }
  hwy::FlushStream();
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
