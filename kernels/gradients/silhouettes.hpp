#pragma once

// Finds the edge at which a surface ends between two neighbouring pixels. On a dense mesh that edge's
// triangle seldom wins a pixel, so the search starts at the one that did, and walks the mesh along the line
// between the two centres. It passes through folds, and keeps the edge that reaches farthest.

#include "gradients/clip_space.hpp"
#include "gradients/topology.hpp"

namespace rastrum::gradients {

/// The plane through the eye and two neighbouring centres. Points are homogeneous, in subpixels from the
/// first centre: x runs towards the second, and y across. So corners behind the camera need no clipping.
struct Slice {
  Sample origin;
  bool vertical;
  int32_t sign;  ///< of the way to the second centre, on the screen

  RASTRUM_RULE Vec3d from_screen(Vec3d p) const {
    const double x = p.x - origin.x * p.z, y = p.y - origin.y * p.z;
    return {sign * (vertical ? y : x), vertical ? x : y, p.z};
  }
};

/// A pixel and the one to its right or above it, seen from the first or, `reversed`, from the second.
RASTRUM_RULE Slice slice_of(const ClipSpace& space, Pixel first, bool vertical, bool reversed) {
  if (reversed) ++(vertical ? first.row : first.column);
  return {space.sample_of(first), vertical, vertical == reversed ? 1 : -1};
}

/// The top-left rule counts a corner that lies on the slice to its lower side.
RASTRUM_RULE bool is_beyond(Vec3d p) { return p.y > 0; }

/// Of an edge whose ends are on different sides.
RASTRUM_RULE Vec3d crossing_of(Vec3d p, Vec3d q) { return p * magnitude(q.y) + q * magnitude(p.y); }

/// A pair of pixels has a silhouette, or `none`: twice its half-edge, plus 1 if that is the second pixel's.
RASTRUM_RULE uint32_t make_silhouette(uint32_t edge, bool reversed) { return 2 * edge + (reversed ? 1 : 0); }

/// For each pixel: the silhouettes of its pairs to the right and upwards.
struct FindSilhouettes {
  ClipSpace space;
  IndexedMesh mesh;
  const Vertex* vertices;
  const int32_t* twins;
  Rast rast;
  int32_t* silhouettes;

  /// After so many triangles within one pixel, the surface is taken to go on.
  static constexpr int most_steps = 4096;
  /// Snapping can fold a smooth surface by a few subpixels. A walk has turned back only beyond this.
  static constexpr double turning_distance = 16;

  struct Ending {
    uint32_t edge = none;  ///< none if the surface reaches the other centre
    bool open = false;     ///< the mesh stops there, and does not fold
    bool joined = false;   ///< the walk came to the other pixel's triangle
  };

  RASTRUM_RULE Vec3d corner_on(const Slice& slice, uint32_t vertex) const {
    const Vertex v = vertices[vertex];
    return slice.from_screen(is_snapped(v) ? Vec3d{widen(v.x), widen(v.y), 1}
                                           : project_exactly(space.draw(), space.xyw(vertex)));
  }

  /// The edge by which a slice leaves the triangle that covers its origin, and that edge's ends.
  RASTRUM_RULE uint32_t first_exit(const Slice& slice, const Corners& c, Vec3d& beyond, Vec3d& before) const {
    const Vec3d p0 = corner_on(slice, c.x), p1 = corner_on(slice, c.y), p2 = corner_on(slice, c.z);
    uint32_t exit = none;
    double farthest = -1;
    const auto consider = [&](uint32_t k, Vec3d p, Vec3d q) {
      if (is_beyond(p) == is_beyond(q) || !(crossing_of(p, q).x > farthest)) return;
      farthest = crossing_of(p, q).x;
      exit = k;
      beyond = select(is_beyond(p), p, q);
      before = select(is_beyond(p), q, p);
    };
    consider(0, p1, p2);
    consider(1, p2, p0);
    consider(2, p0, p1);
    return exit;
  }

  RASTRUM_RULE Ending walk(const Slice& slice, uint32_t view, uint32_t start, uint32_t goal) const {
    Corners c;
    Vec3d beyond{}, before{};
    if (!mesh.find_corners(view, start, c)) return {};
    uint32_t k = first_exit(slice, c, beyond, before), triangle = start, best = none;
    if (k == none) return {};
    Vec3d reach{-1, 0, 0};
    for (int step = 0; step < most_steps; ++step) {
      const uint32_t edge = 3 * triangle + k;
      const Vec3d at = crossing_of(beyond, before);
      if (at.x > subpixels * at.z && at.x > 0) return {};
      if (!(at.x >= -turning_distance * at.z && at.z > 0)) return {best, false};
      if (at.x * reach.z > reach.x * at.z) {
        reach = at;
        best = edge;
      }
      const auto twin = static_cast<uint32_t>(twins[edge]);
      const uint32_t one_end = corner_at(c, next_corner(k));
      const bool is_one_end_beyond = is_beyond(corner_on(slice, one_end));
      triangle = twin / 3;
      if (!mesh.find_corners(view, triangle, c)) return {best, best == edge};
      if (triangle == goal) return {none, false, true};
      if (triangle == start) return {best, false};
      // The far corner replaces the end on its own side, and the walk leaves opposite that end.
      const Vec3d far = corner_on(slice, corner_at(c, twin % 3));
      const bool replaces_next =
          (corner_at(c, next_corner(twin % 3)) == one_end) == (is_one_end_beyond == is_beyond(far));
      k = replaces_next ? next_corner(twin % 3) : previous_corner(twin % 3);
      beyond = select(is_beyond(far), far, beyond);
      before = select(is_beyond(far), before, far);
    }
    return {};
  }

  /// Whether the planes of two triangles meet near two centres, as they do where a surface is only split.
  RASTRUM_RULE bool planes_meet(const Pixel& first, bool vertical, uint32_t a, uint32_t b) const {
    const auto depth = [&](uint32_t triangle, const Pixel& p) {
      Corners c{};
      mesh.find_corners(p.view, triangle, c);
      const RayFrame f = ray_frame(space, c, p);
      return dot(f.areas, space.across(c, 2)) / dot(f.areas, f.w);
    };
    const Pixel second{first.view, first.column + (vertical ? 0 : 1), first.row + (vertical ? 1 : 0)};
    const double here = depth(a, first) - depth(b, first), there = depth(a, second) - depth(b, second);
    // A few roundings of a float's z/w.
    return magnitude(here + there) <= 2 * magnitude(here - there) + 0x1p-21;
  }

  RASTRUM_RULE bool are_neighbours(uint32_t a, uint32_t b) const {
    const auto leads_there = [&](uint32_t k) { return static_cast<uint32_t>(twins[3 * a + k]) - 3 * b < 3; };
    return a < mesh.triangle_count && b != none && (leads_there(0) || leads_there(1) || leads_there(2));
  }

  RASTRUM_RULE uint32_t between(uint32_t pixel, bool vertical) const {
    const uint32_t other = pixel + (vertical ? rast.images.width : 1);
    if (other >= rast.images.pixel_count()) return none;
    const uint32_t a = rast.triangle_at(pixel), b = rast.triangle_at(other);
    if (a == b || are_neighbours(a, b)) return none;
    const Pixel p = rast.images.locate(pixel);
    if (vertical ? p.row + 1U == rast.images.height : p.column + 1U == rast.images.width) return none;
    // The nearer surface is tried first. If it goes on, a slanted one that is farther may still lie over it.
    bool reversed = a == none || (b != none && rast.at(other)[2] < rast.at(pixel)[2]);
    uint32_t found = none;
    RASTRUM_ROLLED
    for (int turn = 0; turn < 2; ++turn, reversed = !reversed) {
      const Ending end =
          walk(slice_of(space, p, vertical, reversed), p.view, reversed ? b : a, reversed ? a : b);
      if (end.joined) return none;
      if (found != none) return end.open && planes_meet(p, vertical, a, b) ? none : found;
      if (end.edge != none) found = make_silhouette(end.edge, reversed);
      if (found != none && !end.open) break;
    }
    return found;
  }

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    RASTRUM_ROLLED
    for (uint32_t axis = 0; axis < 2; ++axis)
      silhouettes[size_t{pixel} * 2 + axis] = static_cast<int32_t>(between(pixel, axis == 1));
  }
};

}  // namespace rastrum::gradients
