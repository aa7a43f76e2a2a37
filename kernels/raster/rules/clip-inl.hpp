// The vertex stage of the caller's own clip positions. Coverage is that of a scene's triangles, and depth is
// z/w.

#ifndef RASTRUM_RASTER_RULES_CLIP_INL_HPP
#define RASTRUM_RASTER_RULES_CLIP_INL_HPP

#include "raster/rules/cells-inl.hpp"
#include "raster/rules/clip_space.hpp"

namespace RASTRUM_LANES {

/// A snapped vertex has z/w as its z. Any other has no_ray as its x, and a z that is out of range.
RASTRUM_RULE Vertex project_clip_position(const rules::ClipSpace& space, Floats x, Floats y, Floats z,
                                          Floats w) {
  const Projection p = project(space.draw().transform, x, y, w);
  return {select(p.snapped, p.vertex.x, splat(rules::no_ray)), select(p.snapped, p.vertex.y, splat(0)),
          select(p.snapped, z / w, splat(2.0F))};
}

RASTRUM_RULE Mask is_snapped(const Vertex& v) { return less(splat(rules::no_ray), v.x); }

RASTRUM_RULE Vertex vertex_of(const rules::ProjectedMesh& in, Ints index) {
  const Triple<Ints> words = gather(in.vertices, index);
  return {words.x, words.y, float_of(words.z)};
}

/// Such a vertex is snapped, and lies between the near and the far plane.
RASTRUM_RULE Mask needs_no_clipping(const Vertex& v) { return at_most(magnitude(v.z), splat(1.0F)); }

struct FoundTriangle {
  Triple<Ints> corners;  ///< numbered through all views; 0 where none is found
  Mask found;            ///< there is such a triangle, and its indices are right
};

RASTRUM_RULE FoundTriangle find_triangle(const rules::IndexedMesh& mesh, uint32_t view, Ints triangle,
                                         Mask wanted) {
  const Ints zero = splat(0), first = splat(static_cast<int32_t>(view * mesh.view_stride));
  const Mask exists = both(wanted, less_unsigned(triangle, mesh.triangle_count));
  if (!any(exists)) return {{zero, zero, zero}, exists};
  const Triple<Ints> c = gather(mesh.triples(mesh.indices), select(exists, triangle, zero));
  const Mask found = both(both(exists, less_unsigned(c.x, mesh.vertex_count)),
                          both(less_unsigned(c.y, mesh.vertex_count), less_unsigned(c.z, mesh.vertex_count)));
  return {
      {select(found, c.x, zero) + first, select(found, c.y, zero) + first, select(found, c.z, zero) + first},
      found};
}

RASTRUM_RULE Box cells_of(const rules::ClipSpace& space, const Box& extent) {
  const rules::Sample first = space.sample_at(0, 0);
  return intersection(pixel_cells(extent, first.x, first.y),
                      {splat(0), splat(0), splat(static_cast<int32_t>(space.images.width)),
                       splat(static_cast<int32_t>(space.images.height))});
}

/// With more cells of the image in its box than this, a triangle is not small, and takes its depth from its
/// plane.
inline constexpr int32_t few_cells = 256;

struct PlacedTriangle {
  Vertex corners[3];
  Box cells;
  Mask plain;    ///< it lies between the near and far planes, is snapped, and so has these cells
  Mask visible;  ///< it is not plain, or has a cell
  Mask small;
};

/// At least one lane must have found its triangle.
RASTRUM_RULE PlacedTriangle place_triangle(const rules::ProjectedMesh& in, const FoundTriangle& shown) {
  const Vertex a = vertex_of(in, shown.corners.x), b = vertex_of(in, shown.corners.y),
               c = vertex_of(in, shown.corners.z);
  const Mask plain =
      both(both(shown.found, needs_no_clipping(a)), both(needs_no_clipping(b), needs_no_clipping(c)));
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

}  // namespace RASTRUM_LANES

#endif
