#include "cpu/dispatch.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/dispatch.cpp"
#include <hwy/foreach_target.h>

#include "cpu/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

std::string target_name() { return HWY_TARGET <= HWY_AVX3 ? "AVX-512" : hwy::TargetName(HWY_TARGET); }

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(draw_tile);
HWY_EXPORT(resolve_rows);
HWY_EXPORT(target_name);

void draw_tile(const TileContext& context, const Tile& tile, Workspace& workspace) {
  HWY_DYNAMIC_DISPATCH(draw_tile)(context, tile, workspace);
}

void resolve_rows(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
                  std::uint32_t view, int first_row, int end_row) {
  HWY_DYNAMIC_DISPATCH(resolve_rows)(uniforms, targets, keys, view, first_row, end_row);
}

std::string simd_target_name() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace rastrum::cpu
#endif
