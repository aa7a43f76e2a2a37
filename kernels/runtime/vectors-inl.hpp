// From here on, a lane is one of a SIMD vector. The rules' vectors come first, since gathers return them.

#if defined(RASTRUM_RUNTIME_VECTORS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RUNTIME_VECTORS_INL_HPP
#undef RASTRUM_RUNTIME_VECTORS_INL_HPP
#else
#define RASTRUM_RUNTIME_VECTORS_INL_HPP
#endif

// Every rule is first read while a lane is still one value.
#include "rules/point-inl.hpp"
#include "rules/resolve.hpp"
#include "runtime/doubles-inl.hpp"

#undef RASTRUM_LANES
#define RASTRUM_LANES rastrum::HWY_NAMESPACE
#undef RASTRUM_RULES_VECTOR_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "rules/vector-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
