// The vertex stage: transform, w-divide, and snap to the subpixel grid.

#ifndef RASTRUM_RASTER_RULES_VERTEX_INL_HPP
#define RASTRUM_RASTER_RULES_VERTEX_INL_HPP

#include "raster/rules/draw.hpp"

namespace RASTRUM_LANES {

/// A snapped vertex. z is 1/depth in perspective and depth otherwise: either is linear on the screen.
struct Vertex {
  Ints x, y;
  Floats z;
};

struct Projection {
  Vertex vertex;
  Mask snapped;  ///< in front of the camera and within the guard band; else x and y mean nothing
  Mask inside;   ///< snapped, and within the inner range of depths
};

RASTRUM_RULE Floats apply_row(const float* row, Floats x, Floats y, Floats z) {
  return (splat(row[0]) * x + splat(row[1]) * y) + (splat(row[2]) * z + splat(row[3]));
}

/// A vertex on the screen, before it is snapped.
struct Divided {
  Floats x, y, z, depth;
};

/// Transform and w-divide.
RASTRUM_RULE Divided divide(const Transform& t, Floats px, Floats py, Floats pz) {
  const Floats x = apply_row(t.x, px, py, pz), y = apply_row(t.y, px, py, pz),
               depth = apply_row(t.depth, px, py, pz);
  if (!t.perspective()) return {x, y, depth, depth};
  const Floats z = splat(1.0F) / depth;
  return {x * z, y * z, z, depth};
}

/// x and y must be within the guard band.
RASTRUM_RULE Vertex snap(Floats x, Floats y, Floats z) { return {round_to_int(x), round_to_int(y), z}; }

/// Both, for a vertex anywhere.
RASTRUM_RULE Projection project(const Transform& t, Floats px, Floats py, Floats pz) {
  const auto [x, y, z, depth] = divide(t, px, py, pz);
  const Floats guard = splat(static_cast<float>(guard_band));
  const Mask in_band = both(at_most(magnitude(x), guard), at_most(magnitude(y), guard));
  const Mask snapped = both(in_band, both(at_most(splat(t.perspective() ? min_depth : -max_depth), depth),
                                          at_most(depth, splat(max_depth))));
  const Mask inside =
      both(in_band, both(at_most(splat(t.inner_near), depth), at_most(depth, splat(t.inner_far))));
  const Floats zero = splat(0.0F);
  return {snap(select(in_band, x, zero), select(in_band, y, zero), z), snapped, inside};
}

/// In double, and before the divide: (x depth, y depth, depth) in perspective, else (x, y, depth).
RASTRUM_RULE Vec3d project_exactly(const Draw& draw, Vec3 p) {
  const Doubles x = widen(p.x), y = widen(p.y), z = widen(p.z);
  const auto row = [&](const double* r) { return (r[0] * x + r[1] * y) + (r[2] * z + r[3]); };
  return {row(draw.exact[0]), row(draw.exact[1]), row(draw.exact[2])};
}

RASTRUM_RULE Vec3d homogeneous(const Draw& draw, Vec3d exact) {
  return {exact.x, exact.y, draw.transform.perspective() ? exact.z : splat(1.0)};
}

}  // namespace RASTRUM_LANES

#endif
