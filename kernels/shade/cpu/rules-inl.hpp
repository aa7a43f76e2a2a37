// The lane rules of shading, compiled again for one SIMD target.

#if defined(RASTRUM_SHADE_CPU_RULES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SHADE_CPU_RULES_INL_HPP
#undef RASTRUM_SHADE_CPU_RULES_INL_HPP
#else
#define RASTRUM_SHADE_CPU_RULES_INL_HPP
#endif

// Each rule is first read while a lane is still one value.
#include "shade/resolve.hpp"

// From here on, a lane is one of a vector.
#include "raster/rules-inl.hpp"

#undef RASTRUM_SHADE_RESOLVE_INL_HPP
#undef RASTRUM_SHADE_SHADING_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "shade/resolve-inl.hpp"
#include "shade/shading-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
