// Finds the edge at which a surface ends between two neighbouring pixels. On a dense mesh that edge's
// triangle seldom wins a pixel, so the search starts at the one that did, and walks the mesh along the line
// between the two centres. It passes through folds, and keeps the edge that reaches farthest.

#ifndef RASTRUM_GRADIENTS_SILHOUETTES_INL_HPP
#define RASTRUM_GRADIENTS_SILHOUETTES_INL_HPP

#include "gradients/barycentrics-inl.hpp"

namespace RASTRUM_LANES::diff {

/// The plane through the eye and two neighbouring centres. Points are homogeneous, in subpixels from the
/// first centre: x runs towards the second, and y across. So corners behind the camera need no clipping.
struct Slice {
  Doubles origin_x, origin_y;
  Doubles sign;  ///< of the way to the second centre, on the screen
  bool vertical;

  RASTRUM_RULE Vec3d from_screen(Vec3d p) const {
    const Doubles x = p.x - origin_x * p.z, y = p.y - origin_y * p.z;
    return vertical ? Vec3d{sign * y, x, p.z} : Vec3d{sign * x, y, p.z};
  }
};

/// A pixel and the one to its right or above it, seen from the first or, `reversed`, from the second.
RASTRUM_RULE Slice slice_of(const gradients::ClipSpace& space, const Pixels& first, bool vertical,
                            Mask reversed) {
  const rules::Sample corner = space.sample_at(0, space.row_of(0));
  const Ints step = select(reversed, splat(1), splat(0)),
             column = vertical ? first.column : first.column + step,
             row = vertical ? first.row + step : first.row;
  return {widen(splat(corner.x) + shift_left(column, subpixel_bits)),
          widen(splat(corner.y) - shift_left(row, subpixel_bits)),
          widen(vertical ? step + step - splat(1) : splat(1) - step - step), vertical};
}

/// The top-left rule counts a corner that lies on the slice to its lower side.
RASTRUM_RULE Mask is_beyond(Vec3d p) { return less(splat(0.0), p.y); }
RASTRUM_RULE Mask differ(Mask a, Mask b) { return either(but_not(a, b), but_not(b, a)); }

/// Of an edge whose ends are on different sides.
RASTRUM_RULE Vec3d crossing_of(Vec3d p, Vec3d q) { return p * magnitude(q.y) + q * magnitude(p.y); }

RASTRUM_RULE Vec3d corner_on(const gradients::ProjectedMesh& in, const Slice& slice, Ints vertex,
                             Mask wanted) {
  const Vertex v = vertex_of(in, vertex);
  Vec3d p{widen(v.x), widen(v.y), splat(1.0)};
  if (const Mask exact = but_not(wanted, is_snapped(v)); any(exact)) {
    const Four clip = fetch(in.space.positions, vertex);
    p = select(exact, project_exactly(in.space.draw(), Vec3{clip.at[0], clip.at[1], clip.at[3]}), p);
  }
  return slice.from_screen(p);
}

/// The side by which a slice leaves a triangle.
struct Exit {
  Ints side;  ///< the corner that it lies opposite, or none
  Vec3d beyond, before;
  Ints beyond_vertex;
};

/// From the triangle that covers the slice's origin.
RASTRUM_RULE Exit first_exit(const gradients::ProjectedMesh& in, const Slice& slice,
                             const FoundTriangle& shown) {
  const Triple<Ints>& c = shown.corners;
  const Vec3d p0 = corner_on(in, slice, c.x, shown.found), p1 = corner_on(in, slice, c.y, shown.found),
              p2 = corner_on(in, slice, c.z, shown.found);
  Exit exit{splat(gradients::none), p0, p0, c.x};
  Doubles farthest = splat(-1.0);
  const auto consider = [&](int32_t side, Vec3d p, Vec3d q, Ints p_vertex, Ints q_vertex) RASTRUM_INLINE {
    const Doubles reach = crossing_of(p, q).x;
    const Mask is_p = is_beyond(p), better = both(differ(is_p, is_beyond(q)), less(farthest, reach));
    farthest = select(better, reach, farthest);
    exit = {select(better, splat(side), exit.side), select(better, select(is_p, p, q), exit.beyond),
            select(better, select(is_p, q, p), exit.before),
            select(better, select(is_p, p_vertex, q_vertex), exit.beyond_vertex)};
  };
  consider(0, p1, p2, c.y, c.z);
  consider(1, p2, p0, c.z, c.x);
  consider(2, p0, p1, c.x, c.y);
  return exit;
}

/// After so many triangles within one pixel, the surface is taken to go on.
inline constexpr int most_steps = 4096;
/// Snapping can fold a smooth surface by a few subpixels. A walk has turned back only beyond this.
inline constexpr double turning_distance = 16;

struct Ending {
  Ints edge;    ///< a half-edge; none if the surface reaches the other centre
  Mask open;    ///< the mesh stops there, and does not fold
  Mask joined;  ///< the walk came to the other pixel's triangle
};

RASTRUM_RULE Ending walk(const gradients::ProjectedMesh& in, const int32_t* twins, const Slice& slice,
                         uint32_t view, Ints start, Ints goal, Mask wanted) {
  const Ints zero = splat(0), none = splat(gradients::none);
  Ending end{none, less(zero, zero), less(zero, zero)};
  const FoundTriangle first = find_triangle(in.mesh, view, start, wanted);
  if (!any(first.found)) return end;
  Exit exit = first_exit(in, slice, first);
  Mask walking = both(first.found, is_some(exit.side));
  Ints triangle = start, best = none;
  Doubles reach = splat(-1.0), reach_scale = splat(0.0);
  RASTRUM_ROLLED
  for (int step = 0; step < most_steps; ++step) {
    const Vec3d at = crossing_of(exit.beyond, exit.before);
    walking = but_not(walking, both(less(rules::widen(subpixels) * at.z, at.x), less(splat(0.0), at.x)));
    const Mask turned =
        but_not(walking, both(at_most(-turning_distance * at.z, at.x), less(splat(0.0), at.z)));
    end.edge = select(turned, best, end.edge);
    walking = but_not(walking, turned);
    if (!any(walking)) break;
    const Ints edge = select(walking, triangle + triangle + triangle + exit.side, zero);
    const Mask farther = less(reach * at.z, at.x * reach_scale);
    reach = select(farther, at.x, reach);
    reach_scale = select(farther, at.z, reach_scale);
    best = select(farther, edge, best);

    const Ints given = gather(twins, edge);
    const Mask has_twin = both(walking, less_unsigned(given, 3 * in.mesh.triangle_count));
    const Ints twin = select(has_twin, given, zero);
    triangle = truncate((widen(twin) + 0.5) * (1 / 3.0));
    const FoundTriangle shown = find_triangle(in.mesh, view, triangle, has_twin);
    const Mask stops = but_not(walking, shown.found), arrives = both(shown.found, equal(triangle, goal)),
               returns = both(shown.found, equal(triangle, start));
    end = {select(either(stops, returns), best, end.edge), either(end.open, both(stops, equal(best, edge))),
           either(end.joined, arrives)};
    walking = but_not(shown.found, either(arrives, returns));
    if (!any(walking)) break;

    // The far corner replaces the end on its own side, and the walk leaves opposite that end.
    const Ints entry = twin - triangle - triangle - triangle, far_vertex = corner_at(shown.corners, entry);
    const Vec3d far = corner_on(in, slice, far_vertex, walking);
    const Mask is_far_beyond = is_beyond(far),
               is_next_beyond = equal(corner_at(shown.corners, next_corner(entry)), exit.beyond_vertex);
    exit = {select(differ(is_far_beyond, is_next_beyond), previous_corner(entry), next_corner(entry)),
            select(is_far_beyond, far, exit.beyond), select(is_far_beyond, exit.before, far),
            select(is_far_beyond, far_vertex, exit.beyond_vertex)};
  }
  return end;
}

/// Whether the planes of two triangles meet near two centres, as they do where a surface is only split.
RASTRUM_RULE Mask planes_meet(const gradients::ProjectedMesh& in, const Pixels& first, bool vertical,
                              Pair triangles, Mask wanted) {
  Doubles here = splat(0.0), there = here;
  RASTRUM_ROLLED
  for (int i = 0; i < 2; ++i) {
    const CornerValues clip = fetch_corners(
        in.space.positions,
        find_triangle(in.mesh, first.view, i == 0 ? triangles.first : triangles.second, wanted));
    const auto depth_at = [&](Ints column, Ints row) RASTRUM_INLINE {
      const RayFrame f = ray_frame(in.space.images, clip, column, row);
      return dot(f.areas, widened(clip.across(2))) / dot(f.areas, f.w);
    };
    here = depth_at(first.column, first.row) - here;
    there = depth_at(first.column + splat(vertical ? 0 : 1), first.row + splat(vertical ? 1 : 0)) - there;
  }
  // A few roundings of a float's z/w.
  return both(wanted, at_most(magnitude(here + there), 2.0 * magnitude(here - there) + 0x1p-21));
}

/// The twins of a triangle's sides.
RASTRUM_RULE Triple<Ints> twins_of(const gradients::IndexedMesh& mesh, const int32_t* twins, Ints triangle) {
  const Ints none = splat(gradients::none);
  const Mask exists = less_unsigned(triangle, mesh.triangle_count);
  if (!any(exists)) return {none, none, none};
  return select(exists, gather(mesh.triples(twins), select(exists, triangle, splat(0))),
                Triple<Ints>{none, none, none});
}

/// Whether a silhouette can lie between a triangle and another: they are not one, and share no edge.
RASTRUM_RULE Mask are_apart(Ints triangle, const Triple<Ints>& its_twins, Ints other) {
  const Ints first = other + other + other;
  const auto leads_there = [&](Ints twin) RASTRUM_INLINE {
    return both(at_most(first, twin), less(twin, first + splat(3)));
  };
  const Mask adjacent =
      both(is_some(other),
           either(leads_there(its_twins.x), either(leads_there(its_twins.y), leads_there(its_twins.z))));
  return negated(either(equal(triangle, other), adjacent));
}

/// For pairs whose triangles are apart: twice the silhouette's half-edge, plus 1 if that is the second
/// pixel's; or none.
RASTRUM_RULE Ints find_silhouette(const gradients::ProjectedMesh& in, const int32_t* twins,
                                  const gradients::Rast& rast, const Pixels& first, bool vertical) {
  const Four here = fetch(rast.table(), first.index),
             there = fetch(rast.table(),
                           first.index + splat(vertical ? static_cast<int32_t>(rast.images.width) : 1));
  const Ints a = triangle_of(here.at[3]), b = triangle_of(there.at[3]), none = splat(gradients::none);
  // The nearer surface is tried first. If it goes on, a slanted one that is farther may still lie over it.
  Mask reversed = either(negated(is_some(a)), both(is_some(b), less(there.at[2], here.at[2]))),
       wanted = first.live;
  Ints found = none;
  RASTRUM_ROLLED
  for (int turn = 0; turn < 2; ++turn) {
    if (!any(wanted)) break;
    const Ending end = walk(in, twins, slice_of(in.space, first, vertical, reversed), first.view,
                            select(reversed, b, a), select(reversed, a, b), wanted);
    const Mask both_open = both(is_some(found), end.open);
    found = select(but_not(is_some(end.edge), is_some(found)),
                   end.edge + end.edge + select(reversed, splat(1), splat(0)), found);
    found = select(end.joined, none, found);
    if (any(both_open)) found = select(planes_meet(in, first, vertical, {a, b}, both_open), none, found);
    wanted = but_not(wanted, either(end.joined, but_not(is_some(found), end.open)));
    reversed = negated(reversed);
  }
  return found;
}

}  // namespace RASTRUM_LANES::diff

#endif
