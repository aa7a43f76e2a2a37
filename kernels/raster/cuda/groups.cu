// Cuts the caller's triangles into groups and bounds each, so that they can be culled and sorted as meshlets
// are.

#include "raster/cuda/depth_order.cuh"

namespace rastrum::cuda {
namespace {

/// Group `number` among those of all views, with nothing in its bounds yet.
__device__ __forceinline__ TriangleGroup find_group(const Work& work, uint64_t number) {
  constexpr uint32_t capacity = TriangleGroup::capacity;
  const GroupRange* ranges = work.clip.ranges;
  const uint32_t all = work.clip.in.mesh.triangle_count, groups_a_view = (all + capacity - 1) / capacity;
  const uint32_t view =
      ranges == nullptr
          ? static_cast<uint32_t>(number / groups_a_view)
          : rules::find_last(work.view_count, [&](uint32_t i) { return ranges[i].first_group <= number; });
  const GroupRange range =
      ranges == nullptr ? GroupRange{0, all, uint64_t{view} * groups_a_view} : ranges[view];
  const uint32_t skipped = static_cast<uint32_t>(number - range.first_group) * capacity;
  assert(skipped < range.count);
  return {view,
          range.first + skipped,
          rules::lesser(capacity, range.count - skipped),
          1,
          {INT32_MAX, INT32_MAX, 0, 0}};
}

__device__ __forceinline__ TriangleGroup joined(TriangleGroup a, const TriangleGroup& b) {
  using rules::greater, rules::lesser;
  a.least_z = lesser(a.least_z, b.least_z);
  a.cells = {lesser(a.cells.x0, b.cells.x0), lesser(a.cells.y0, b.cells.y0), greater(a.cells.x1, b.cells.x1),
             greater(a.cells.y1, b.cells.y1)};
  return a;
}

/// A triangle that needs clipping may be anywhere, and as near as can be.
__device__ __forceinline__ TriangleGroup with_triangle(const Work& work, const TriangleGroup& group,
                                                       uint32_t triangle) {
  const rules::FoundTriangle found =
      rules::find_triangle(work.clip.in.mesh, group.view, static_cast<int32_t>(triangle), true);
  if (!found.found) return group;
  const rules::PlacedTriangle placed = place_triangle(work.clip.in, found);
  if (!placed.visible) return group;
  if (!placed.plain)
    return joined(group, {0, 0, 0, -1, {0, 0, work.uniforms.grid.columns, work.uniforms.grid.rows}});
  const float least_z =
      rules::lesser(rules::lesser(placed.corners[0].z, placed.corners[1].z), placed.corners[2].z);
  return joined(group, {0, 0, 0, least_z, placed.cells});
}

/// A warp for each group.
__global__ void __launch_bounds__(largest_block)
    bound_groups_kernel(const __grid_constant__ Work work, uint64_t first, uint32_t count,
                        const __grid_constant__ DepthOrder<Item> cut) {
  for (uint32_t i = warp_index(); i < count; i += warp_count()) {
    TriangleGroup group = find_group(work, first + i);
    for (uint32_t t = lane_index(); t < group.count; t += warp_size)
      group = with_triangle(work, group, group.first + t);
    group = join_lanes(group, [](const TriangleGroup& a, const TriangleGroup& b) { return joined(a, b); });
    if (lane_index() == 0) work.clip.groups[i] = group;
    enter(cut, Item{group.view, i}, group.back(), lane_index() == 0 && has_cells(group.cells) ? 1 : 0);
  }
}

}  // namespace

void bound_groups(const Launcher& on, const Work& work, uint64_t first, uint32_t count,
                  const DepthOrder<Item>& cut) {
  launch(on, uint64_t{count} * warp_size, bound_groups_kernel, work, first, count, cut);
}

}  // namespace rastrum::cuda
