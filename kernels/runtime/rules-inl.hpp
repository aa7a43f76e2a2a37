// The lane rules, compiled again for one SIMD target.

#if defined(RASTRUM_RUNTIME_RULES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RUNTIME_RULES_INL_HPP
#undef RASTRUM_RUNTIME_RULES_INL_HPP
#else
#define RASTRUM_RUNTIME_RULES_INL_HPP
#endif

#include "runtime/gather-inl.hpp"
#include "runtime/runs-inl.hpp"

#undef RASTRUM_RULES_BARYCENTRICS_INL_HPP
#undef RASTRUM_RULES_BASE_COLOR_INL_HPP
#undef RASTRUM_RULES_CELLS_INL_HPP
#undef RASTRUM_RULES_COLOR_INL_HPP
#undef RASTRUM_RULES_CUBE_INL_HPP
#undef RASTRUM_RULES_CULL_INL_HPP
#undef RASTRUM_RULES_DEPTH_INL_HPP
#undef RASTRUM_RULES_EDGES_INL_HPP
#undef RASTRUM_RULES_NORMALS_INL_HPP
#undef RASTRUM_RULES_LENS_INL_HPP
#undef RASTRUM_RULES_MAPPING_INL_HPP
#undef RASTRUM_RULES_PLANE_INL_HPP
#undef RASTRUM_RULES_POINT_INL_HPP
#undef RASTRUM_RULES_RESOLVE_INL_HPP
#undef RASTRUM_RULES_SHADING_INL_HPP
#undef RASTRUM_RULES_SURFACE_INL_HPP
#undef RASTRUM_RULES_TEXTURE_INL_HPP
#undef RASTRUM_RULES_VERTEX_INL_HPP

HWY_BEFORE_NAMESPACE();
#include "rules/barycentrics-inl.hpp"
#include "rules/base_color-inl.hpp"
#include "rules/cells-inl.hpp"
#include "rules/color-inl.hpp"
#include "rules/cull-inl.hpp"
#include "rules/depth-inl.hpp"
#include "rules/edges-inl.hpp"
#include "rules/lens-inl.hpp"
#include "rules/normals-inl.hpp"
#include "rules/plane-inl.hpp"
#include "rules/point-inl.hpp"
#include "rules/resolve-inl.hpp"
#include "rules/shading-inl.hpp"
#include "rules/surface-inl.hpp"
#include "rules/texture-inl.hpp"
#include "rules/vertex-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
