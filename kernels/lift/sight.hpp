#pragma once

// Which sites a camera sees. Each becomes a sample at its own projection, the scene is drawn against those
// samples as against a lens's, and the triangle that wins one then hides the site or does not.

#include "lift/sites.hpp"
#include "raster/rules/samples.hpp"

namespace rastrum::rules {

/// The tables of a Grid with a pixel for each site.
struct SiteSamples {
  int32_t *x, *y;
  uint8_t* cube_faces;  ///< null unless the camera is wide
  Box* least;           ///< of x, y, -x and -y

  RASTRUM_RULE void leave_out(uint32_t site) const { x[site] = no_ray; }

  template <class Atomics>
  RASTRUM_RULE void place(uint32_t site, const Viewer& viewer, Vec3d p, Atomics atomics) const {
    if (cube_faces != nullptr) {
      const int32_t cube_face = cube_face_of(p);
      cube_faces[site] = static_cast<uint8_t>(cube_face);
      p = to_cube_face(cube_face, p);
    }
    const double scale = 1 / viewer.divisor(p);
    const double across = (viewer.screen_fx * p.x + viewer.screen_skew * p.y) * scale + viewer.screen_cx,
                 down = viewer.screen_fy * p.y * scale + viewer.screen_cy;
    if (!(magnitude(across) + magnitude(down) < guard_band / 2.0)) return leave_out(site);
    const int32_t column = x[site] = round_to_int(across), row = y[site] = round_to_int(down);
    atomics.lower(&least->x0, column);
    atomics.lower(&least->y0, row);
    atomics.lower(&least->x1, -column);
    atomics.lower(&least->y1, -row);
  }
};

struct PlaceSites {
  Sites sites;
  Viewer viewer;
  SiteSamples samples;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics atomics) const {
    const Vec3d p = sites.in_camera(site);
    viewer.image_of(p).valid ? samples.place(site, viewer, p, atomics) : samples.leave_out(site);
  }
};

struct JudgeSites {
  Sites sites;
  Viewer viewer;
  Grid grid;
  const Key* keys;
  const Key* groups;  ///< of the keys; null if there is only one
  double tolerance;
  uint8_t* seen;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics /*atomics*/) const {
    seen[site] =
        grid.center_x[site] != no_ray && (keys[site] == empty_key || !is_hidden(site, keys[site])) ? 1 : 0;
  }

 private:
  /// Depths cannot tell a site from its own surface where that is steep. Unless they are clear, the
  /// triangle's plane decides, in double.
  RASTRUM_RULE bool is_hidden(uint32_t site, Key key) const {
    const Vec3d p = sites.in_camera(site);
    const double depth = grid.is_wide() ? to_cube_face(grid.cube_faces[site], p).z : p.z;
    const double gap = depth - decode_depth(depth_bits_of(key), viewer.orthographic ? 0 : perspective_flip);
    // What the snapping of a sample may make.
    const double snap = tolerance + (viewer.orthographic ? 1 : depth) * viewer.subpixel;
    constexpr double steepest = 1024;
    if (gap < snap || gap > steepest * (snap + sites.rounding)) return gap > snap;
    // Otherwise the site is hidden if it lies behind the plane by more than rounding can account for.
    const uint64_t element = static_cast<uint64_t>(groups != nullptr ? groups[site] : 0) << 32 | id_of(key);
    const Placement& owner = sites.owner_of<false>(element);
    const Facet f = facet_of(sites.meshes[owner.mesh], static_cast<int32_t>(element - owner.first_element));
    const Vec3 own_a = f.corners[0], own_b = f.corners[1], own_c = f.corners[2];
    const Vec3d a = owner.move(widened(own_a));
    const Vec3d normal =
        cross(owner.turn(widened(own_b) - widened(own_a)), owner.turn(widened(own_c) - widened(own_a)));
    const double away = viewer.orthographic ? normal.z : dot(normal, a);
    const double behind = away < 0 ? dot(normal, a - p) : dot(normal, p - a);
    const double slack =
        snap + 0x1p-22 * owner.stretch * greater(longest(own_a), greater(longest(own_b), longest(own_c)));
    return behind > 0 && behind * behind > slack * slack * dot(normal, normal);
  }
};

}  // namespace rastrum::rules
