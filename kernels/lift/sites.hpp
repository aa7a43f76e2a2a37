#pragma once

// Sites are the places that a camera is asked about: a scene's vertices, its faces' centres, or listed
// points.

#include "geometry/triangles-inl.hpp"
#include "raster/rules/lens-inl.hpp"

namespace rastrum::rules {

/// An instance before one camera.
struct Placement {
  double rows[3][4];  ///< mesh to camera, with x right, y down and z forward
  double stretch;     ///< the most that they lengthen anything, roughly
  uint32_t mesh, first_site;
  uint64_t first_element;  ///< its group above, and its first number in the keys below

  RASTRUM_RULE Vec3d turn(Vec3d v) const {
    const auto row = [&](const double* r) { return (r[0] * v.x + r[1] * v.y) + r[2] * v.z; };
    return {row(rows[0]), row(rows[1]), row(rows[2])};
  }
  RASTRUM_RULE Vec3d move(Vec3d p) const { return turn(p) + Vec3d{rows[0][3], rows[1][3], rows[2][3]}; }
};

enum class SiteKind : int32_t { vertices, faces, listed };

/// Vertices and faces are numbered instance after instance.
struct Sites {
  SiteKind kind;
  Array<Placement> placements;
  const MeshGeometry* meshes;
  const Vec3d* listed;  ///< their places in the world; null for vertices and faces in the meshes' own order
  Placement world;
  double rounding;  ///< the most that a float's rounding moves any vertex

  /// The last instance whose first site, or first element, is at most `number`.
  template <bool OfSite>
  RASTRUM_RULE const Placement& owner_of(uint64_t number) const {
    assert(!placements.empty());
    return placements[find_last(static_cast<uint32_t>(placements.size), [&](uint32_t i) {
      return (OfSite ? placements[i].first_site : placements[i].first_element) <= number;
    })];
  }

  RASTRUM_RULE Vec3d in_camera(uint32_t site) const {
    if (listed != nullptr) return world.move(listed[site]);
    const Placement& owner = owner_of<true>(site);
    const auto element = static_cast<int32_t>(site - owner.first_site);
    if (kind == SiteKind::vertices) return owner.move(widened(position_of(meshes[owner.mesh], element)));
    const Facet f = facet_of(meshes[owner.mesh], element);
    return owner.move((widened(f.corners[0]) + widened(f.corners[1]) + widened(f.corners[2])) * (1.0 / 3));
  }
};

/// A camera, as far as sites need it.
struct Viewer {
  Optics optics;
  int32_t width, height;
  bool orthographic, has_lens, panoramic;
  double near, far;
  /// From x/z and y/z on a face to the screen on which sites are tested, in subpixels.
  double screen_fx, screen_fy, screen_cx, screen_cy, screen_skew;
  double subpixel;  ///< 1 / screen_fx

  RASTRUM_RULE double divisor(Vec3d p) const { return orthographic ? 1 : p.z; }
  /// The pixels of a whole turn of a panorama.
  RASTRUM_RULE double period() const { return 2 * half_turn * magnitude(optics.fx); }

  /// Not valid unless the point is in the image and in range.
  RASTRUM_RULE MaybePoint2 image_of(Vec3d p) const {
    const double depth = panoramic ? square_root(dot(p, p)) : p.z;
    if (!(depth >= near && depth <= far)) return {};
    MaybePoint2 at = has_lens ? through_lens(p) : through_pinhole(p);
    if (panoramic) at.point.x -= period() * floor(at.point.x / period());
    constexpr double rounding = 1e-9;
    at.valid = at.valid && at.point.x >= -rounding && at.point.y >= -rounding &&
               at.point.x <= width + rounding && at.point.y <= height + rounding;
    return at;
  }

 private:
  RASTRUM_RULE MaybePoint2 through_pinhole(Vec3d p) const {
    const double scale = 1 / divisor(p);
    return {{(optics.fx * p.x + optics.skew * p.y) * scale + optics.cx, optics.fy * p.y * scale + optics.cy},
            true};
  }

  RASTRUM_RULE MaybePoint2 through_lens(Vec3d p) const {
    MaybePoint2 at = to_image(optics, p);
    // Tangential terms can fold a far direction back into the image, which no real lens does.
    if (at.valid && optics.mapping == Mapping::perspective && p.x * p.x + p.y * p.y > 4 * p.z * p.z)
      at.valid = newton_step(optics.stages[0], {p.x / p.z, p.y / p.z}, {}).valid;
    return at;
  }
};

}  // namespace rastrum::rules
