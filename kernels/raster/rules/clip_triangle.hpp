#pragma once

// Triangle set-up for the caller's own clip positions. The edges are those that a scene's triangle would get.

#include "raster/rules/clip-inl.hpp"
#include "raster/rules/triangle.hpp"

namespace rastrum::rules {

/// z/w from the true plane. Samples that only the snapped edges cover are held to the corners' range.
RASTRUM_RULE DepthPlane ndc_depth_plane(Vec3d p0, Vec3d p1, Vec3d p2, Vec3d z) {
  const Vec3d weighted = cross(p1, p2) * z.x + cross(p2, p0) * z.y + cross(p0, p1) * z.z;
  const Vec3d coefficients = weighted * (1 / dot(cross(p1, p2), p0));
  if (!(p0.z > 0 && p1.z > 0 && p2.z > 0)) return {coefficients, -2, 2};
  const float z0 = narrow(z.x / p0.z), z1 = narrow(z.y / p1.z), z2 = narrow(z.z / p2.z);
  return {coefficients, lesser(lesser(z0, z1), z2), greater(greater(z0, z1), z2)};
}

/// For a triangle that is not small, or that the near or the far plane cuts. Returns false if it draws
/// nothing.
RASTRUM_RULE bool set_up_large(const ClipSpace& space, const Triple<int32_t>& corners, Triangle& out) {
  const Vec3 first = space.xyw(corners.x), second = space.xyw(corners.y);
  Vec3 p0 = first, p1 = second, p2 = space.xyw(corners.z);
  sort_corners(p0, p1, p2);
  const auto z_of = [&](Vec3 p) {
    return widen(space.at(is_zero(p - first) ? corners.x : is_zero(p - second) ? corners.y : corners.z)[2]);
  };
  const Vec3d z{z_of(p0), z_of(p1), z_of(p2)};
  const ExactCorner c0 = space.corner_of(p0), c1 = space.corner_of(p1), c2 = space.corner_of(p2);
  if (!are_moderate(c0.exact, c1.exact, c2.exact) || !are_moderate(z, z, z)) return false;
  out.extent = extent_of(c0.vertex, c1.vertex, c2.vertex);
  if (clipping::set_up_edges(space.draw(), c0, c1, c2, out.edges, out.extent) == 0) return false;
  if (!has_cells(cells_of(space, out.extent))) return false;
  out.plane = ndc_depth_plane(c0.exact, c1.exact, c2.exact, z);
  return out.plane.least_z <= 1 && out.plane.most_z >= -1;
}

/// Sets up a triangle of one view. Returns false if it draws nothing, or has a wrong index.
RASTRUM_RULE bool set_up(const ProjectedMesh& in, uint32_t view, int32_t triangle, Triangle& out) {
  const FoundTriangle found = find_triangle(in.mesh, view, triangle, true);
  if (!found.found) return false;
  const PlacedTriangle placed = place_triangle(in, found);
  out = {};
  out.small = placed.small;
  if (!placed.small) return placed.visible && set_up_large(in.space, found.corners, out);
  const Vertex a = placed.corners[0], b = placed.corners[1], c = placed.corners[2];
  out.extent = extent_of(a, b, c);
  if (clipping::set_up_edges(in.space.draw(), {a, true, {}}, {b, true, {}}, {c, true, {}}, out.edges,
                             out.extent) == 0)
    return false;
  out.interpolant = make_z_interpolant(a.z, b.z, c.z, static_cast<int32_t>(evaluate(out.edges[0], a.x, a.y)));
  return true;
}

}  // namespace rastrum::rules
