#include "cpu/cutouts.hpp"

#include <algorithm>
#include <utility>

#include "rules/resolve.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/cutouts.cpp"
#include <hwy/foreach_target.h>

#include "runtime/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

void draw_cutouts(const rules::Uniforms& uniforms, const Draw& draw, Cutouts& queue) {
  const int count = std::exchange(queue.count, 0);
  // The lanes past the end repeat the first, so that whatever they look up is there.
  for (auto* values : {&queue.elements, &queue.x, &queue.y})
    StoreU(splat(values->front()), di, &(*values)[count]);
  for (int first = 0; first < count; first += lanes) {
    const Mask holes = is_hole(uniforms, draw, LoadU(di, &queue.elements[first]), LoadU(di, &queue.x[first]),
                               LoadU(di, &queue.y[first]));
    for_each_lane(lane_bits(but_not(first_lanes(count - first), holes)), [&](int lane) {
      Key& stored = *queue.targets[first + lane];
      stored = std::min(stored, queue.keys[first + lane]);
    });
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(draw_cutouts);

void draw_cutouts(const rules::Uniforms& uniforms, const rules::Draw& draw, Cutouts& queue) {
  HWY_DYNAMIC_DISPATCH(draw_cutouts)(uniforms, draw, queue);
}

}  // namespace rastrum::cpu
#endif
