// Shades the fragments of one view, a few vectors at a time.

#if defined(RASTRUM_SHADE_CPU_SHADER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SHADE_CPU_SHADER_INL_HPP
#undef RASTRUM_SHADE_CPU_SHADER_INL_HPP
#else
#define RASTRUM_SHADE_CPU_SHADER_INL_HPP
#endif

#include "device/tuning.hpp"
#include "shade/cpu/pixel_run-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Sets where a vector of pixels is shaded.
HWY_INLINE void place(const Grid& grid, int column, int row, Fragment& f) {
  f.cube_face = grid.is_wide() ? load_bytes(grid.cube_faces + pixel_index(grid, 0, column, row)) : Zero(di);
  if (grid.has_lens()) {
    f.x = LoadU(di, grid.center_x + pixel_index(grid, 0, column, row));
    f.y = LoadU(di, grid.center_y + pixel_index(grid, 0, column, row));
  } else {
    f.x = shift_left(splat(column - grid.origin_column) + lane_numbers(di), subpixel_bits);
    f.y = splat((row - grid.origin_row) * subpixels);
  }
}

class Shader {
 public:
  static constexpr int batch = std::min(CpuTuning::shaded_pixels / lanes, 16);

  Shader(const rules::Uniforms& uniforms, rules::Wants wants, uint32_t view)
      : uniforms_(uniforms), wants_(wants), view_(uniforms.views[view]) {}

  const rules::Wants& wants() const { return wants_; }

  /// At most a batch of vectors.
  HWY_NOINLINE void shade(const Fragment* fragments, int count, Pixel* pixels) {
    resolve_fragments<batch>(uniforms_, wants_, view_, fragments, count, pixels, draw_);
  }

 private:
  const rules::Uniforms& uniforms_;
  const rules::Wants wants_;
  const rules::View& view_;
  const Draw* draw_ = nullptr;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
