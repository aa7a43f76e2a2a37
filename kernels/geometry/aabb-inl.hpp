#ifndef RASTRUM_GEOMETRY_AABB_INL_HPP
#define RASTRUM_GEOMETRY_AABB_INL_HPP

#include "simd/vector-inl.hpp"

namespace RASTRUM_LANES {

/// An axis-aligned box in the mesh.
struct Aabb {
  Floats center[3];
  Floats radius[3];
};

/// A box around nothing has a negative radius.
RASTRUM_RULE Mask is_filled(const Aabb& v) { return at_most(splat(0.0F), v.radius[0]); }

}  // namespace RASTRUM_LANES

#endif
