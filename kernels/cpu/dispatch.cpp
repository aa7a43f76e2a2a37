#include "cpu/dispatch.hpp"

#include <algorithm>
#include <array>
#include <cstring>

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/dispatch.cpp"
#include <hwy/foreach_target.h>
// The order matters.
#include <hwy/cache_control.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

// Each part uses those above it.
// clang-format off
#include "cpu/lanes-inl.hpp"
#include "rules/lanes.inc"
#include "cpu/tile_buffer-inl.hpp"
#include "cpu/hiz-inl.hpp"
#include "cpu/large-inl.hpp"
#include "cpu/small-inl.hpp"
#include "cpu/vertex_table-inl.hpp"
#include "cpu/raster-inl.hpp"
#include "cpu/cull-inl.hpp"
#include "cpu/resolve-inl.hpp"
// clang-format on

template <bool Lens>
void draw_tile_of(const TileContext& context, const Tile& tile, Workspace& workspace) {
  TileBuffer<Lens> buffer(context.uniforms.grid, tile.cells, workspace.keys);
  if (!tile.instances.empty()) Traversal<Lens>(context, buffer, workspace.heap).run(tile.instances);
  if (context.keys != nullptr)
    return buffer.copy_to(context.keys + std::size_t{tile.view} * context.uniforms.grid.slot_count);
  RowResolver resolver(context.uniforms, context.targets, tile.view);
  for (int row = tile.cells.y0; row < tile.cells.y1; ++row) {
    resolver.resolve(buffer.at(tile.cells.x0, row), tile.cells.x0, tile.cells.x1, row);
  }
}

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace) {
  if (context.uniforms.grid.has_lens()) {
    draw_tile_of<true>(context, tile, workspace);
  } else if (tile.instances.empty() && context.keys == nullptr) {
    RowResolver resolver(context.uniforms, context.targets, tile.view);
    for (int row = tile.cells.y0; row < tile.cells.y1; ++row)
      resolver.clear(tile.cells.x0, tile.cells.x1, row);
  } else {
    draw_tile_of<false>(context, tile, workspace);
  }
  hwy::FlushStream();
}

void resolve_rows(const rules::Uniforms& uniforms, const rules::Targets& targets, const Key* keys,
                  std::uint32_t view, int first_row, int end_row) {
  const Grid& grid = uniforms.grid;
  const Key* view_keys = keys + std::size_t{view} * grid.slot_count;
  const Buffer<Key> shown(grid.width);
  RowResolver resolver(uniforms, targets, view);
  for (int row = first_row; row < end_row; ++row) {
    for (int column = 0; column < grid.width; ++column)
      shown[column] = shown_key(uniforms, uniforms.views[view], view_keys, column, row);
    resolver.resolve(shown.data(), 0, grid.width, row);
  }
  hwy::FlushStream();
}

std::string target_name() { return HWY_TARGET <= HWY_AVX3 ? "AVX-512" : hwy::TargetName(HWY_TARGET); }

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(draw_tile);
HWY_EXPORT(resolve_rows);
HWY_EXPORT(target_name);

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace) {
  HWY_DYNAMIC_DISPATCH(draw_tile)(context, tile, workspace);
}

void resolve_rows(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
                  std::uint32_t view, int first_row, int end_row) {
  HWY_DYNAMIC_DISPATCH(resolve_rows)(uniforms, targets, keys, view, first_row, end_row);
}

std::string simd_target_name() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace rastrum::cpu
#endif
