#include "raster/cpu/cutouts.hpp"

#include <algorithm>
#include <utility>

#include "raster/filters.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "raster/cpu/cutouts.cpp"
#include <hwy/foreach_target.h>

#include "raster/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

void draw_cutouts(const rules::Uniforms& uniforms, const Draw& draw, Cutouts& queue) {
  constexpr int batch = Cutouts::capacity / lanes;
  const int count = std::exchange(queue.count, 0), vectors = (count + lanes - 1) / lanes;
  const auto load = [](const Cutouts::Column& column, int i)
                        HWY_ATTR { return LoadU(di, &column[i * lanes]); };
  assert(draw.masked && count >= 1 && count <= Cutouts::capacity);
  Mask own[batch], holes[batch];
  for (int i = 0; i < batch; ++i) own[i] = first_lanes(count - i * lanes);
  Surfaces<batch> s(draw, uniforms.meshes[draw.mesh], UINT32_MAX >> (32 - vectors), own,
                    [&](int i) HWY_ATTR { return load(queue.elements, i); });
  find_holes(
      uniforms, s,
      [&](int i) HWY_ATTR {
        return Pair{load(queue.x, i), load(queue.y, i)};
      },
      holes);
  for (int i = 0; i < vectors; ++i) {
    for_each_lane(lane_bits(but_not(own[i], holes[i])), [&](int lane) {
      Key& stored = *queue.targets[i * lanes + lane];
      stored = std::min(stored, queue.keys[i * lanes + lane]);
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
