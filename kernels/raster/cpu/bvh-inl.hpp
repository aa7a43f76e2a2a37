// A node's children, a vector at a time.

#if defined(RASTRUM_RASTER_CPU_BVH_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_BVH_INL_HPP
#undef RASTRUM_RASTER_CPU_BVH_INL_HPP
#else
#define RASTRUM_RASTER_CPU_BVH_INL_HPP
#endif

#include "geometry/bvh.hpp"
#include "raster/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

HWY_INLINE Aabb child_boxes(const BvhNode& node, int first) {
  Aabb aabb;
  for (int axis = 0; axis < 3; ++axis) {
    aabb.center[axis] = Load(df, &node.center[axis][first]);
    aabb.radius[axis] = Load(df, &node.radius[axis][first]);
  }
  return aabb;
}

/// Calls `visit` with each meshlet under a node that may reach `window`, its extent, and depth bits that it
/// does not undercut.
template <class Visit>
void find_meshlets(const Bvh& bvh, const BvhNode& node, const Transform& transform,
                   const int32_t (&window)[4], bool culling, const Visit& visit) {
  for (int first = 0; first < BvhNode::width; first += lanes) {
    const Aabb aabb = child_boxes(node, first);
    const ScreenBounds bounds = screen_bounds_of(transform, aabb, window);
    Spilled x0, y0, x1, y1, depths;
    x0.set(bounds.extent.x0);
    y0.set(bounds.extent.y0);
    x1.set(bounds.extent.x1);
    y1.set(bounds.extent.y1);
    depths.set(conservative_depth(transform, bounds.depth));
    for_each_lane(lane_bits(culling ? bounds.visible : is_filled(aabb)), [&](int lane) HWY_ATTR {
      const uint32_t child = node.first_child + first + lane;
      node.leaf ? visit(bvh.meshlets[child], rules::Box{x0[lane], y0[lane], x1[lane], y1[lane]}, depths[lane])
                : find_meshlets(bvh, bvh.nodes[child], transform, window, culling, visit);
    });
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
