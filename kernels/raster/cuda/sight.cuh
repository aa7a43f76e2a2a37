#pragma once

// Whether anything in a box can show. Every level of a hierarchy is asked the same: is the box in the
// frustum, does it hold a sample, and is it in front of what has been drawn there?

#include "raster/cuda/visibility.cuh"
#include "raster/rules/probe-inl.hpp"

namespace rastrum::cuda {

struct Sighting {
  bool visible;
  Box cells;   ///< around all that it can touch
  float back;  ///< about where it lies in its view's range of depths, from 0 to 1
  LoneSamples samples;
};

/// Counts up to `most`, or a little further.
template <class GridKind>
__device__ __forceinline__ uint32_t count_samples(const Grid& grid, const Box& cells, uint32_t most) {
  uint32_t count = 0;
  for (int32_t row = cells.y0; row < cells.y1 && count <= most; ++row)
    count += GridKind::first_slot(grid, cells.x1, row) - GridKind::first_slot(grid, cells.x0, row);
  return count;
}

/// Asks each of a box's few samples by itself, which is far sharper than the Hi-Z. `may_cover(sample)` is the
/// last and dearest question.
template <class GridKind, class MayCover>
__device__ __forceinline__ void ask_samples(const Work& work, uint32_t view, const Box& extent,
                                            const MayCover& may_cover, Sighting& sighting) {
  const Key* keys = keys_of(work, view);
  LoneSamples& own = sighting.samples;
  uint32_t count = 0;
  rules::for_each_sample_in<GridKind>(
      work.uniforms.grid, sighting.cells, 1, [&](uint32_t pixel, rules::Sample s) {
        if (!holds(extent, s.x, s.y) || !passes_early_z(keys + pixel, own.depth_bits) || !may_cover(s))
          return;
        if (count++ == 0) own.pixels[0] = pixel;
        own.pixels[1] = pixel;
      });
  sighting.visible = count != 0;
  if (count > 2) own.pixels[0] = LoneSamples::many;
}

__device__ __forceinline__ rules::Slab slab_of(const Slabs& slabs, uint32_t child) {
  return {{slabs.normal[0][child], slabs.normal[1][child], slabs.normal[2][child]},
          slabs.middle[child],
          slabs.reach[child]};
}

/// A point can be in a pixel and yet beyond its sample, so only the frustum culls a box of them.
__device__ __forceinline__ Sighting sight_points(const Work& work, const Draw& draw, const rules::Aabb& box) {
  return {!work.culling || screen_bounds_of(draw.transform, box, work.point_window).visible};
}

/// One child of an item's node.
template <class GridKind>
__device__ __forceinline__ Sighting sight_child(const Work& work, const Item& item, uint32_t child) {
  const Grid& grid = work.uniforms.grid;
  const Draw& draw = work.uniforms.draws[item.draw];
  const DeviceTree& tree = tree_of(work, draw);
  const BvhNode& node = tree.nodes[item.node];
  const rules::Aabb box = node.box(child);
  if (!is_filled(box)) return {};
  if (draw.points) return sight_points(work, draw, box);
  // Find its place on the screen.
  const rules::ScreenBounds bounds = screen_bounds_of(draw.transform, box, grid);
  const rules::View& view = work.uniforms.views[draw.view];
  Sighting sighting{true,
                    GridKind::cells_of(grid, bounds.extent),
                    (bounds.depth - view.nearest) / (view.farthest - view.nearest),
                    {rules::conservative_depth(draw.transform, bounds.depth)}};
  if (!work.culling) return sighting;
  sighting.visible = bounds.visible && has_cells(sighting.cells);
  if (!sighting.visible) return sighting;
  // Test it against what is there: by the Hi-Z, or sample by sample if it has few.
  const auto few = static_cast<uint32_t>(work.tuning.probed_samples);
  if (cell_count(sighting.cells) > work.tuning.probed_samples ||
      count_samples<GridKind>(grid, sighting.cells, few) > few) {
    sighting.visible = !is_hidden(work, draw.view, sighting.cells, sighting.samples.depth_bits);
    return sighting;
  }
  const auto may_cover = [&](rules::Sample s) {
    if (!node.is_leaf()) return true;
    const float x = rules::to_float(s.x), y = rules::to_float(s.y);
    return !rules::SlabProbe(draw.transform, box, slab_of(tree.slabs[item.node], child), x, y).misses(x, y);
  };
  ask_samples<GridKind>(work, draw.view, bounds.extent, may_cover, sighting);
  return sighting;
}

}  // namespace rastrum::cuda
