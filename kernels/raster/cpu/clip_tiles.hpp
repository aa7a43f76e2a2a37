#pragma once

// The caller's own clip positions on the CPU. They may change in every call, so they get no meshlets and no
// hierarchy: each triangle is sorted into the bins of its tiles, and a tile draws them as it does a
// meshlet's.

#include "device/bins.hpp"
#include "raster/clip_list.hpp"
#include "raster/cpu/tile.hpp"

namespace rastrum::cpu {

/// Numbers the tiles of all views, row by row.
struct ClipTiling {
  static constexpr int bits = 7;
  static_assert(1 << bits == CpuTuning::largest_tile);

  explicit ClipTiling(const rules::Images& of)
      : images(of), across(divide_up(of.width, 1 << bits)), down(divide_up(of.height, 1 << bits)) {}

  std::uint32_t count() const { return images.views * down * across; }
  std::uint32_t index_of(std::uint32_t view, std::uint32_t column, std::uint32_t row) const {
    assert(view < images.views && column < across && row < down);
    return (view * down + row) * across + column;
  }

  Tile tile_at(std::uint32_t index) const {
    const auto x = static_cast<int>(index % across << bits),
               y = static_cast<int>(index / across % down << bits);
    return {
        index / across / down,
        {x, y, std::min<int>(x + (1 << bits), images.width), std::min<int>(y + (1 << bits), images.height)}};
  }

  rules::Images images;
  std::uint32_t across, down;
};

/// The indices of the triangles that may touch each tile, with `not_small_bit` set in those that are not
/// small.
inline constexpr std::int32_t not_small_bit = INT32_MIN;
using TriangleBins = BinnedRecords<std::int32_t>;

void bin_triangles(const rules::ProjectedMesh& in, std::uint32_t view, TriangleRange range,
                   TriangleBins::Writer& bins);

/// `context` has no samples, pattern or geometry.
void draw_clip_tile(const TileContext& context, const rules::ProjectedMesh& in, const TriangleBins& bins,
                    std::uint32_t tile, Workspace& workspace);

}  // namespace rastrum::cpu
