// A node's children, a vector at a time.

#if defined(RASTRUM_CPU_BVH_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_BVH_INL_HPP
#undef RASTRUM_CPU_BVH_INL_HPP
#else
#define RASTRUM_CPU_BVH_INL_HPP
#endif

#include "cpu/bvh.hpp"
#include "runtime/rules-inl.hpp"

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

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
