// The rasterizer's lane rules, compiled again for one SIMD target.

#if defined(RASTRUM_RASTER_RULES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_RULES_INL_HPP
#undef RASTRUM_RASTER_RULES_INL_HPP
#else
#define RASTRUM_RASTER_RULES_INL_HPP
#endif

// Each rule is first read while a lane is still one value.
#include "raster/filters.hpp"
#include "raster/rules/clip_triangle.hpp"
#include "raster/rules/point-inl.hpp"
#include "raster/rules/probe-inl.hpp"

// From here on, a lane is one of a vector.
#include "geometry/rules-inl.hpp"

#undef RASTRUM_RASTER_RULES_CELLS_INL_HPP
#undef RASTRUM_RASTER_RULES_CLIP_INL_HPP
#undef RASTRUM_RASTER_RULES_CUBE_INL_HPP
#undef RASTRUM_RASTER_RULES_CULL_INL_HPP
#undef RASTRUM_RASTER_RULES_DEPTH_INL_HPP
#undef RASTRUM_RASTER_RULES_EDGES_INL_HPP
#undef RASTRUM_RASTER_RULES_LENS_INL_HPP
#undef RASTRUM_RASTER_RULES_MAPPING_INL_HPP
#undef RASTRUM_RASTER_RULES_PLANE_INL_HPP
#undef RASTRUM_RASTER_RULES_POINT_INL_HPP
#undef RASTRUM_RASTER_RULES_PROBE_INL_HPP
#undef RASTRUM_RASTER_RULES_VERTEX_INL_HPP
#undef RASTRUM_RASTER_SURFACE_BARYCENTRICS_INL_HPP
#undef RASTRUM_RASTER_SURFACE_BASE_COLOR_INL_HPP
#undef RASTRUM_RASTER_SURFACE_SURFACE_INL_HPP
#undef RASTRUM_RASTER_SURFACE_TEXTURE_INL_HPP

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {
using rules::Draw, rules::Grid, rules::Key, rules::Transform;
using rules::guard_band, rules::max_depth, rules::min_depth, rules::small_extent, rules::subpixel_bits,
    rules::subpixels;
}  // namespace rastrum::HWY_NAMESPACE

#include "raster/rules/cells-inl.hpp"
#include "raster/rules/clip-inl.hpp"
#include "raster/rules/cube-inl.hpp"
#include "raster/rules/cull-inl.hpp"
#include "raster/rules/depth-inl.hpp"
#include "raster/rules/edges-inl.hpp"
#include "raster/rules/lens-inl.hpp"
#include "raster/rules/mapping-inl.hpp"
#include "raster/rules/plane-inl.hpp"
#include "raster/rules/point-inl.hpp"
#include "raster/rules/probe-inl.hpp"
#include "raster/rules/vertex-inl.hpp"
#include "raster/surface/barycentrics-inl.hpp"
#include "raster/surface/base_color-inl.hpp"
#include "raster/surface/surface-inl.hpp"
#include "raster/surface/texture-inl.hpp"
HWY_AFTER_NAMESPACE();

#endif
