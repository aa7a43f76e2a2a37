#pragma once

// The split between small triangles, drawn where they are transformed, and those that are binned into tiles.

#include "cuda/visibility.cuh"

namespace rastrum::cuda {

/// Which stage draws a triangle. The raster and the clip kernel both ask, so each is drawn exactly once.
struct Route {
  bool to_tiles;
  uint32_t direct_cells;  ///< that the raster kernel tests; 0 if it has nothing to do
};

/// `inside` says that no corner needs clipping.
__device__ __forceinline__ Route route_of(const Work& work, const Draw& draw, const rules::Vertex* v,
                                          bool inside, bool lens) {
  if (!inside) return {true, 0};
  const Box extent = extent_of(v[0], v[1], v[2]);
  const Box cells = cells_of(work.uniforms.grid, extent, lens);
  if (!has_cells(cells)) return {false, 0};
  if (draw.masked || !is_small(extent)) return {true, 0};
  if (!rules::is_drawn(make_edges(v[0], v[1], v[2], v[2].x, v[2].y).area, draw.transform.culled_sign))
    return {false, 0};
  const int32_t count = (cells.x1 - cells.x0) * (cells.y1 - cells.y0);
  if (count > work.direct_cells) return {true, 0};
  return {false, static_cast<uint32_t>(count)};
}

}  // namespace rastrum::cuda
