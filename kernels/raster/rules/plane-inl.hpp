// Depth over a triangle that is not small: from its plane, in double.

#ifndef RASTRUM_RASTER_RULES_PLANE_INL_HPP
#define RASTRUM_RASTER_RULES_PLANE_INL_HPP

#include "raster/rules/vertex-inl.hpp"

namespace RASTRUM_LANES {

/// A corner of a triangle, projected both ways.
struct ExactCorner {
  Vertex vertex;
  Mask snapped;
  Vec3d exact;
};

/// z = coefficients . (x, y, 1), held to [least_z, most_z].
struct DepthPlane {
  Vec3d coefficients;
  Floats least_z, most_z;
};

/// Returns the lanes that it swapped.
RASTRUM_RULE Mask put_in_order(Vec3& a, Vec3& b) {
  const auto precedes = [](Floats p, Floats q, Mask if_equal)
                            RASTRUM_INLINE { return either(less(p, q), both(at_most(p, q), if_equal)); };
  const Mask swapped = precedes(b.x, a.x, precedes(b.y, a.y, less(b.z, a.z)));
  const Vec3 first = select(swapped, b, a);
  b = select(swapped, a, b);
  a = first;
  return swapped;
}

/// One order for the corners gives coincident triangles the same depth to the bit. Returns -1 where it turns
/// the triangle over, else 1.
RASTRUM_RULE Ints sort_corners(Vec3& p0, Vec3& p1, Vec3& p2) {
  Ints parity = select(put_in_order(p0, p1), splat(-1), splat(1));
  parity = select(put_in_order(p1, p2), splat(0) - parity, parity);
  return select(put_in_order(p0, p1), splat(0) - parity, parity);
}

/// Whether products of three coordinates stay finite. NaN fails this too.
RASTRUM_RULE Mask are_moderate(Vec3d p0, Vec3d p1, Vec3d p2) {
  return less(sum_of(p0 * p0 + p1 * p1 + p2 * p2), splat(1e180));
}

RASTRUM_RULE Floats z_of_depth(const Transform& t, Floats depth) {
  return t.perspective() ? 1.0F / depth : depth;
}

/// With the signed volume or area by which it was divided.
struct PlaneThrough {
  Vec3d coefficients;
  Doubles determinant;
};

RASTRUM_RULE PlaneThrough plane_through(bool perspective, Vec3d p0, Vec3d p1, Vec3d p2) {
  const Vec3d normal = cross(p1 - p0, p2 - p0);
  const Doubles offset = dot(normal, p0);
  if (perspective) return {normal * (1.0 / offset), offset};
  return {Vec3d{normal.x * -1.0, normal.y * -1.0, offset} * (1.0 / normal.z), normal.z};
}

RASTRUM_RULE Vec3d as_snapped(bool perspective, const ExactCorner& c) {
  const Doubles w = perspective ? c.exact.z : splat(1.0);
  return select(c.snapped, Vec3d{widen(c.vertex.x) * w, widen(c.vertex.y) * w, c.exact.z}, c.exact);
}

/// Depth comes from the true plane, which snapping does not disturb. Seen almost edge-on, that plane says
/// nothing about the samples that the snapped edges cover, and the snapped corners' plane is taken.
///
/// The corners are sorted, and `sign` is that of their area. Returns the lanes that may be seen.
RASTRUM_RULE Mask set_up_depth(const Transform& t, const ExactCorner& c0, const ExactCorner& c1,
                               const ExactCorner& c2, Ints sign, DepthPlane& out) {
  const bool perspective = t.perspective();
  const Doubles zero = splat(0.0), nearest = lesser(lesser(c0.exact.z, c1.exact.z), c2.exact.z),
                farthest = greater(greater(c0.exact.z, c1.exact.z), c2.exact.z);
  const Floats near_z = z_of_depth(t, greater(narrow(nearest), splat(min_depth / 2))),
               far_z = z_of_depth(t, lesser(narrow(farthest), splat(max_depth * 2)));
  out.least_z = lesser(near_z, far_z);
  out.most_z = greater(near_z, far_z);
  Mask unseen = either(less(narrow(farthest), splat(t.near)), less(splat(t.far), narrow(nearest)));

  const PlaneThrough plane = plane_through(perspective, c0.exact, c1.exact, c2.exact);
  Vec3d p = plane.coefficients;
  const Doubles step = magnitude(p.x) + magnitude(p.y);
  if (perspective) {
    const Mask holds_eye = both(at_most(nearest, zero), at_most(magnitude(plane.determinant), zero));
    unseen = either(unseen, both(holds_eye, less(zero, step)));
  }
  // Almost edge-on: z crosses the triangle's whole range within a quarter of a pixel, or snapping has turned
  // the triangle over.
  constexpr double quarter_pixel = subpixels / 4.0;
  const Doubles range = perspective ? widen(out.most_z - out.least_z) : farthest - nearest;
  const Mask cube_faces =
      both(less(zero, plane.determinant * widen(sign)), at_most(step * quarter_pixel, range));
  if (any(negated(cube_faces))) {
    p = select(cube_faces, p,
               plane_through(perspective, as_snapped(perspective, c0), as_snapped(perspective, c1),
                             as_snapped(perspective, c2))
                   .coefficients);
  }
  // A triangle without a plane, whose coefficients are huge or NaN, lies at its farthest corner.
  out.coefficients = select(less(magnitude(p.x) + magnitude(p.y) + magnitude(p.z), splat(1e200)), p,
                            Vec3d{zero, zero, widen(far_z)});
  return negated(unseen);
}

}  // namespace RASTRUM_LANES

#endif
