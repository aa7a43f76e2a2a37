// Pixels, and the triangles that they name. Like those in rules/, the -inl.hpp files here are written over
// lanes.

#ifndef RASTRUM_GRADIENTS_MESH_INL_HPP
#define RASTRUM_GRADIENTS_MESH_INL_HPP

#include "gradients/access.hpp"

namespace RASTRUM_LANES::diff {

/// Processors differ in the sign and payload that they give a NaN, so every result passes through this.
RASTRUM_RULE Floats canonical(Floats value) {
  return select(at_most(value, value), value, float_of(splat(0x7FC00000)));
}

/// Zeros in the lanes that are not kept.
RASTRUM_RULE Four canonical(const Four& four, Mask kept) {
  Four out;
  RASTRUM_UNROLLED
  for (int k = 0; k < 4; ++k) out.at[k] = select(kept, canonical(four.at[k]), splat(0.0F));
  return out;
}

/// Of one view. A lane that is not live still names a pixel.
struct Pixels {
  uint32_t view;
  Ints column, row, index;
  Mask live;
};

RASTRUM_RULE Ints triangle_of(Floats id) {
  const Mask named = both(at_most(splat(1.0F), id), at_most(id, splat(0x1p24F)));
  return truncate(widen(select(named, id, splat(0.0F)))) - splat(1);
}

RASTRUM_RULE Mask is_some(Ints index) { return less(splat(gradients::none), index); }

RASTRUM_RULE Ints corner_at(const Triple<Ints>& c, Ints k) {
  return select(equal(k, splat(0)), c.x, select(equal(k, splat(1)), c.y, c.z));
}
RASTRUM_RULE Ints next_corner(Ints k) { return select(equal(k, splat(2)), splat(0), k + splat(1)); }
RASTRUM_RULE Ints previous_corner(Ints k) { return select(equal(k, splat(0)), splat(2), k - splat(1)); }

/// Four channels of each corner.
struct CornerValues {
  Four of[3];

  RASTRUM_RULE Vec3 across(int channel) const {
    return {of[0].at[channel], of[1].at[channel], of[2].at[channel]};
  }
};

RASTRUM_RULE CornerValues fetch_corners(const gradients::Table& table, const FoundTriangle& shown,
                                        uint32_t first = 0) {
  return {{fetch(table, shown.corners.x, first), fetch(table, shown.corners.y, first),
           fetch(table, shown.corners.z, first)}};
}

/// Calls `add(lanes, vertex, terms)` with three channels' terms for each corner of each stretch of a run that
/// shows one triangle. `terms_at(pixels, rast, shown)` gives one pixel's: for each channel, those of the
/// three corners.
template <class TermsAt, class Add>
RASTRUM_RULE void add_stretches(const gradients::Rast& rast, const gradients::IndexedMesh& mesh,
                                Pixels pixels, const TermsAt& terms_at, const Add& add) {
  const Vec3 zero = vec3(0, 0, 0);
  Triple<Vec3> total{zero, zero, zero};
  Four values = fetch(rast.table(), pixels.index);
  Ints triangle = triangle_of(values.at[3]);
  RASTRUM_ROLLED
  for (int32_t step = 1; step <= gradients::run_length; ++step) {
    const Mask goes_on = both(both(pixels.live, less(splat(step), splat(gradients::run_length))),
                              less_unsigned(pixels.column + splat(1), rast.images.width));
    const Ints move = select(goes_on, splat(1), splat(0));
    const Four next_values = fetch(rast.table(), pixels.index + move);
    const Ints next = triangle_of(next_values.at[3]);
    if (const FoundTriangle shown = find_triangle(mesh, pixels.view, triangle, pixels.live);
        any(shown.found)) {
      total = total + terms_at(pixels, values, shown);
      const Mask stays = both(shown.found, both(goes_on, equal(next, triangle))),
                 ends = but_not(shown.found, stays);
      if (any(ends)) {
        add(ends, shown.corners.x, Vec3{total.x.x, total.y.x, total.z.x});
        add(ends, shown.corners.y, Vec3{total.x.y, total.y.y, total.z.y});
        add(ends, shown.corners.z, Vec3{total.x.z, total.y.z, total.z.z});
      }
      total = {select(stays, total.x, zero), select(stays, total.y, zero), select(stays, total.z, zero)};
    }
    pixels = {pixels.view, pixels.column + move, pixels.row, pixels.index + move, goes_on};
    values = next_values;
    triangle = next;
  }
}

}  // namespace RASTRUM_LANES::diff

#endif
