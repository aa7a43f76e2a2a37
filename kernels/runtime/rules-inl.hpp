// The lane rules, compiled again for one SIMD target.

#if defined(RASTRUM_RUNTIME_RULES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RUNTIME_RULES_INL_HPP
#undef RASTRUM_RUNTIME_RULES_INL_HPP
#else
#define RASTRUM_RUNTIME_RULES_INL_HPP
#endif

// These come first, while a lane is still one value.
#include "rules/resolve.hpp"
#include "runtime/lanes-inl.hpp"

#undef RASTRUM_LANES
#define RASTRUM_LANES rastrum::HWY_NAMESPACE
#undef RASTRUM_RULES_CELLS_INL_HPP
#undef RASTRUM_RULES_CULL_INL_HPP
#undef RASTRUM_RULES_DEPTH_INL_HPP
#undef RASTRUM_RULES_EDGES_INL_HPP
#undef RASTRUM_RULES_VERTEX_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "rules/cells-inl.hpp"
#include "rules/cull-inl.hpp"
#include "rules/depth-inl.hpp"
#include "rules/edges-inl.hpp"
#include "rules/vertex-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
