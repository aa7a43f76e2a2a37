// A node's children, a vector at a time.

#if defined(RASTRUM_RASTER_CPU_NODES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_NODES_INL_HPP
#undef RASTRUM_RASTER_CPU_NODES_INL_HPP
#else
#define RASTRUM_RASTER_CPU_NODES_INL_HPP
#endif

#include "raster/cpu/meshlet_reader-inl.hpp"
#include "raster/cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

HWY_INLINE Aabb child_aabbs(const BvhNode& node, int first) {
  Aabb aabb;
  for (int axis = 0; axis < 3; ++axis) {
    aabb.center[axis] = Load(df, &node.center[axis][first]);
    aabb.radius[axis] = Load(df, &node.radius[axis][first]);
  }
  return aabb;
}

/// For each child of a node: a box on the screen, and depth bits that it does not undercut.
class ChildBoxes {
 public:
  /// Sets a vector of children, from `first`.
  HWY_INLINE void set(int first, const Box& boxes, Ints depth_bits) {
    boxes_[first / lanes].set(boxes);
    depths_[first / lanes].set(depth_bits);
  }

  HWY_INLINE rules::Box box(unsigned child) const {
    return boxes_[child / lanes][static_cast<int>(child % lanes)];
  }
  HWY_INLINE int32_t depth_bits(unsigned child) const { return depths_[child / lanes][child % lanes]; }

 private:
  std::array<SpilledBoxes, BvhNode::width / lanes> boxes_;
  std::array<Spilled, BvhNode::width / lanes> depths_;
};

/// Calls `visit` with the index of each meshlet under a node that may reach `window`, its extent, and depth
/// bits that it does not undercut.
template <class Visit>
void find_meshlets(const MeshletTree& tree, uint32_t index, int depth, const Transform& transform,
                   const int32_t (&window)[4], bool culling, const Visit& visit) {
  const BvhNode& node = tree.node(index, depth);
  ChildBoxes children;
  for (int first = 0; first < BvhNode::width; first += lanes) {
    const Aabb aabb = child_aabbs(node, first);
    const ScreenBounds bounds = screen_bounds_of(transform, aabb, window);
    children.set(first, bounds.extent, conservative_depth(transform, bounds.depth));
    for_each_lane(lane_bits(culling ? bounds.visible : is_filled(aabb)), [&](int lane) HWY_ATTR {
      const uint32_t child = node.first_child + first + lane;
      node.is_leaf() ? visit(child, children.box(first + lane), children.depth_bits(first + lane))
                     : find_meshlets(tree, child, depth + 1, transform, window, culling, visit);
    });
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
