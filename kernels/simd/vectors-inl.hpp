// From here on, a lane is one of a SIMD vector. The rules' vectors come first, since gathers return them.

#if defined(RASTRUM_SIMD_VECTORS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SIMD_VECTORS_INL_HPP
#undef RASTRUM_SIMD_VECTORS_INL_HPP
#else
#define RASTRUM_SIMD_VECTORS_INL_HPP
#endif

// The same operations are first read for one value at a time.
#include "simd/gather.hpp"
#include "simd/runs.hpp"

#include "simd/doubles-inl.hpp"

// Highway's portable vectors are arrays, and GCC takes five minutes over a shader of them that is inlined
// whole. This target is read last.
#if HWY_TARGET == HWY_EMU128
#undef RASTRUM_RULE
#undef RASTRUM_INLINE
#define RASTRUM_RULE inline
#define RASTRUM_INLINE
#endif

#undef RASTRUM_LANES
#define RASTRUM_LANES rastrum::HWY_NAMESPACE
#undef RASTRUM_SIMD_VECTOR_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "simd/vector-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
