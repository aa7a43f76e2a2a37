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

constexpr int batch = Cutouts::capacity / lanes;

/// What the alphas of a queue's fragments say.
struct Opacities {
  std::array<uint32_t, batch> kept;                          ///< a bit for each that is no hole
  alignas(64) std::array<float, Cutouts::capacity> through;  ///< the most light that it may pass
};

HWY_NOINLINE void find_opacities(const rules::Uniforms& uniforms, const Draw& draw, const Cutouts& queue,
                                 Opacities& out) {
  const int vectors = (queue.count + lanes - 1) / lanes;
  const auto load = [](const Cutouts::Column& column, int i)
                        HWY_ATTR { return LoadU(di, &column[i * lanes]); };
  Mask own[batch];
  for (int i = 0; i < batch; ++i) {
    own[i] = first_lanes(queue.count - i * lanes);
    out.kept[i] = lane_bits(own[i]);
  }
  Surfaces<batch> s(draw, uniforms.meshes[draw.mesh], UINT32_MAX >> (32 - vectors), own,
                    [&](int i) HWY_ATTR { return load(queue.elements, i); });
  find_alphas(
      s,
      [&](int i) HWY_ATTR {
        return Pair{load(queue.x, i), load(queue.y, i)};
      },
      [&](int i, const rules::MaterialData& material, Mask among, Floats alpha) HWY_ATTR RASTRUM_INLINE {
        out.kept[i] &= ~lane_bits(both(among, is_cut_out(uniforms.style, material, alpha)));
        float* through = &out.through[i * lanes];
        Store(select(among, most_through(uniforms.style, material, alpha), Load(df, through)), df, through);
      });
}

void draw_cutouts(const rules::Uniforms& uniforms, const Draw& draw, Cutouts& queue) {
  assert(queue.count >= 1 && queue.count <= Cutouts::capacity);
  Opacities found{};
  find_opacities(uniforms, draw, queue, found);
  const auto for_each_kept = [&, kept = found.kept, count = queue.count](const auto& visit)
                                 HWY_ATTR RASTRUM_INLINE {
                                   for (int i = 0; i * lanes < count; ++i)
                                     for_each_lane(kept[i], [&](int lane) { visit(i * lanes + lane); });
                                 };
  TileLayers* layers = draw.translucent ? queue.layers : nullptr;
  if (layers == nullptr) {
    for_each_kept([&](int i) {
      Key& stored = queue.keys[queue.offsets[i]];
      stored = std::min(stored, queue.key(draw, i));
    });
  } else {
    layers->touch();
    if (layers->is_multisampled()) {
      // A hole is cut at the sample, but what is left has the alpha of its pixel's centre.
      for (int i = 0; i < queue.count; ++i) {
        const rules::Sample center = layers->center_at(queue.offsets[i]);
        queue.x[i] = center.x;
        queue.y[i] = center.y;
      }
      find_opacities(uniforms, draw, queue, found);
    }
    for_each_kept([&](int i) { layers->add(queue.offsets[i], queue.key(draw, i), found.through[i]); });
  }
  queue.count = 0;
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
