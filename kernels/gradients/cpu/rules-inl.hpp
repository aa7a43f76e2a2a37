// The differentiable operations' lane rules, compiled again for one SIMD target.

#if defined(RASTRUM_GRADIENTS_CPU_RULES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_GRADIENTS_CPU_RULES_INL_HPP
#undef RASTRUM_GRADIENTS_CPU_RULES_INL_HPP
#else
#define RASTRUM_GRADIENTS_CPU_RULES_INL_HPP
#endif

#include "gradients/cpu/access-inl.hpp"

#undef RASTRUM_GRADIENTS_ATTRIBUTES_INL_HPP
#undef RASTRUM_GRADIENTS_BARYCENTRICS_INL_HPP
#undef RASTRUM_GRADIENTS_MESH_INL_HPP
#undef RASTRUM_GRADIENTS_SILHOUETTES_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "gradients/attributes-inl.hpp"
#include "gradients/silhouettes-inl.hpp"

namespace rastrum::HWY_NAMESPACE::diff {

/// Some neighbours in a row.
struct Strip {
  Pixels pixels;
  gradients::Span span;
};

/// From `column`, and before `end`.
HWY_INLINE Strip strip_at(const gradients::Images& images, uint32_t view, int32_t row, int32_t column,
                          int32_t end) {
  const uint32_t start = (view * images.height + row) * images.width;
  const gradients::Span span{start + column, std::min(lanes, end - column)};
  const Ints index = rows_of(span);
  return {{view, minus_unsigned(index, start), splat(row), index, first_lanes(span.count)}, span};
}

}  // namespace rastrum::HWY_NAMESPACE::diff
HWY_AFTER_NAMESPACE();

#endif
