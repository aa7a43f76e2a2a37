// The vertex stage and the depth test of plain indexed triangles. Coverage is the renderer's, and depth is
// z/w.

#ifndef RASTRUM_GRADIENTS_DEPTH_INL_HPP
#define RASTRUM_GRADIENTS_DEPTH_INL_HPP

#include "gradients/mesh-inl.hpp"

namespace RASTRUM_LANES::diff {

/// A snapped vertex has z/w as its z. Any other has no_ray as its x, and a z that is out of range.
RASTRUM_RULE Vertex project_vertex(const gradients::ClipSpace& space, const Four& clip) {
  const Projection p = project(space.draw().transform, clip.at[0], clip.at[1], clip.at[3]);
  return {select(p.snapped, p.vertex.x, splat(rules::no_ray)), select(p.snapped, p.vertex.y, splat(0)),
          select(p.snapped, clip.at[2] / clip.at[3], splat(2.0F))};
}

RASTRUM_RULE Mask is_snapped(const Vertex& v) { return less(splat(rules::no_ray), v.x); }

/// Bits that grow with z/w over [-1, 1], and give it back exactly.
RASTRUM_RULE Ints encode_ndc_depth(Floats z) {
  const Ints middle = bits_of(splat(1.0F)), offset = bits_of(lesser(magnitude(z), splat(1.0F)));
  return select(less(z, splat(0.0F)), middle - offset, middle + offset);
}

RASTRUM_RULE Floats decode_ndc_depth(Ints bits) {
  const Ints offset = bits - bits_of(splat(1.0F));
  return float_of(magnitude(offset) | (offset & splat(INT32_MIN)));
}

/// A buffer may be cleared to any depth beyond z/w = 1.
RASTRUM_RULE Mask is_drawn_depth(Ints bits) { return at_most(bits, encode_ndc_depth(splat(1.0F))); }

/// The depth bits that the next layer must exceed, from the rast of the one before.
RASTRUM_RULE Ints peeled_depth(const Four& previous) {
  const Floats z = previous.at[2];
  return select(both(less(splat(0.0F), previous.at[3]), at_most(z, z)),
                select(less(z, splat(-1.0F)), splat(-1), encode_ndc_depth(z)), splat(rules::clear_depth));
}

RASTRUM_RULE Box cells_of(const gradients::ClipSpace& space, const Box& extent) {
  const rules::Sample first = space.sample_at(0, 0);
  return intersection(pixel_cells(extent, first.x, first.y),
                      {splat(0), splat(0), splat(static_cast<int32_t>(space.images.width)),
                       splat(static_cast<int32_t>(space.images.height))});
}

RASTRUM_RULE Ints cell_count(const Box& cells) { return (cells.x1 - cells.x0) * (cells.y1 - cells.y0); }

/// A small triangle with no more cells in its box than this is drawn by testing them all.
inline constexpr int32_t few_cells = 256;

struct PlacedTriangle {
  Vertex corners[3];
  Box cells;
  Mask plain;    ///< it lies between the near and far planes, is snapped, and so has these cells
  Mask visible;  ///< it is not plain, or has a cell
  Mask small;
};

/// For faces of which some are found.
RASTRUM_RULE PlacedTriangle place(const gradients::ProjectedMesh& in, const FoundTriangle& shown) {
  const Vertex a = fetch(in.vertices, shown.corners.x), b = fetch(in.vertices, shown.corners.y),
               c = fetch(in.vertices, shown.corners.z);
  const auto is_in_range = [](const Vertex& v)
                               RASTRUM_INLINE { return at_most(magnitude(v.z), splat(1.0F)); };
  const Mask plain = both(both(shown.found, is_in_range(a)), both(is_in_range(b), is_in_range(c)));
  Box extent = extent_of(a, b, c);
  extent.x0 = select(plain, extent.x0, splat(0));
  extent.x1 = select(plain, extent.x1, splat(0));
  const Box cells = cells_of(in.space, extent);
  const Mask drawn = both(plain, has_cells(cells)), fits = both(drawn, is_small(extent));
  const Ints count = cell_count({cells.x0, cells.y0, select(fits, cells.x1, cells.x0), cells.y1});
  return {{a, b, c},
          cells,
          plain,
          either(drawn, but_not(shown.found, plain)),
          both(fits, at_most(count, splat(few_cells)))};
}

RASTRUM_RULE Ints small_depth(const ZInterpolant& depth, Ints e0, Ints e1, Ints e2) {
  return encode_ndc_depth(interpolate_z(depth, e0, e1, e2));
}

/// clear_depth beyond the near and far planes.
RASTRUM_RULE Ints large_depth(const rules::DepthPlane& plane, Ints x, int32_t y) {
  const Vec3d c = Vec3d::all(plane.coefficients);
  const Floats z = clamp(narrow(plane_z(c.x, c.y, c.z, widen(x), splat(rules::widen(y)))),
                         splat(plane.least_z), splat(plane.most_z));
  return select(at_most(magnitude(z), splat(1.0F)), encode_ndc_depth(z), splat(rules::clear_depth));
}

/// Which of `length` cells are covered, on lines that lie so far below a sample: from `first` to before
/// `second`. So a sliver costs its height and not its box. An edge's value is exact in a double wherever it
/// is near, and then the floor of a quotient is too.
RASTRUM_RULE Pair find_covered(const rules::Line (&edges)[3], rules::Sample origin, Ints lines,
                               int32_t length) {
  Pair covered{splat(0), splat(length)};
  RASTRUM_UNROLLED
  for (const rules::Line& edge : edges) {
    const int64_t start = evaluate(edge, origin.x, origin.y) - rules::top_left_bias(edge.a, edge.b) - 1;
    const Doubles value = static_cast<double>(start) + rules::widen(edge.b) * subpixels * widen(lines);
    if (edge.a == 0) {
      covered.second = select(less(value, splat(0.0)), splat(0), covered.second);
      continue;
    }
    const Doubles cells =
        lesser(greater(value / (rules::magnitude(rules::widen(edge.a)) * subpixels), splat(-1.0 - length)),
               splat(1.0 + length));
    const Ints whole = truncate(cells), floor = whole - select(less(cells, widen(whole)), splat(1), splat(0));
    if (edge.a > 0) {
      covered.first = greater(covered.first, splat(0) - floor);
    } else {
      covered.second = lesser(covered.second, floor + splat(1));
    }
  }
  return covered;
}

}  // namespace RASTRUM_LANES::diff

#endif
