// The geometry's lane rules, compiled again for one SIMD target.

#if defined(RASTRUM_GEOMETRY_RULES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_GEOMETRY_RULES_INL_HPP
#undef RASTRUM_GEOMETRY_RULES_INL_HPP
#else
#define RASTRUM_GEOMETRY_RULES_INL_HPP
#endif

// Each rule is first read while a lane is still one value.
#include "geometry/aabb-inl.hpp"
#include "geometry/normals-inl.hpp"
#include "geometry/triangles-inl.hpp"

// From here on, a lane is one of a vector.
#include "simd/gather-inl.hpp"
#include "simd/runs-inl.hpp"

#undef RASTRUM_GEOMETRY_AABB_INL_HPP
#undef RASTRUM_GEOMETRY_COLOR_INL_HPP
#undef RASTRUM_GEOMETRY_NORMALS_INL_HPP
#undef RASTRUM_GEOMETRY_TRIANGLES_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "geometry/aabb-inl.hpp"
#include "geometry/color-inl.hpp"
#include "geometry/normals-inl.hpp"
#include "geometry/triangles-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
