#pragma once

// The split between small triangles, drawn where they are transformed, and those that are binned into tiles.

#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {

/// Which stage draws a triangle. The raster and the clip kernel both ask, so each is drawn exactly once.
enum class Route { none, direct, tiles };

/// `inside` says that no corner needs clipping; if one does, the two boxes mean nothing.
__device__ __forceinline__ Route route_of(const Work& work, const Draw& draw, bool inside, const Box& extent,
                                          const Box& cells) {
  if (!inside) return Route::tiles;
  if (!has_cells(cells)) return Route::none;
  if (draw.filtered || !is_small(extent)) return Route::tiles;
  return (cells.x1 - cells.x0) * (cells.y1 - cells.y0) <= work.tuning.direct_cells ? Route::direct
                                                                                   : Route::tiles;
}

}  // namespace rastrum::cuda
