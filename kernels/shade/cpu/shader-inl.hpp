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

  struct Columns {
    const int32_t *ids, *x, *y, *cube_faces;
  };

  /// The same for `count` fragments, whose columns can be read to the end of a vector. No shading that comes
  /// here reads the depth, so any will do.
  HWY_INLINE void shade_listed(const Columns& list, int count, Pixel* pixels) {
    const int vectors = std::max((count + lanes - 1) / lanes, 1);
    std::array<Fragment, batch> fragments;
    for (int i = 0, first = 0; i < vectors; ++i, first += lanes)
      fragments[i] = {select(first_lanes(count - first), bits_of(splat(1.0F)), splat(rules::clear_depth)),
                      LoadU(di, list.ids + first), LoadU(di, list.x + first), LoadU(di, list.y + first),
                      LoadU(di, list.cube_faces + first)};
    shade(fragments.data(), vectors, pixels);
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
