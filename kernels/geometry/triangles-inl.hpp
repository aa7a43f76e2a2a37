// From a triangle's number in its mesh to its vertices. Shading, the alpha test, the visibility query and
// lifting all come this way. A prepared file has no such arrays, and packed/look_up.hpp stands in for them.

#ifndef RASTRUM_GEOMETRY_TRIANGLES_INL_HPP
#define RASTRUM_GEOMETRY_TRIANGLES_INL_HPP

#include "geometry/mesh.hpp"
#include "simd/gather.hpp"

namespace RASTRUM_LANES {

/// A triangle of a mesh. For a point, `vertices` names it three times.
struct Facet {
  Triple<Ints> vertices;
  Vec3 corners[3];  ///< in the mesh's space
};

RASTRUM_RULE Triple<Ints> vertices_of(const rules::MeshGeometry& mesh, Ints triangle) {
  return fetch(mesh.triangles, triangle);
}

RASTRUM_RULE Vec3 position_of(const rules::MeshGeometry& mesh, Ints vertex) {
  return fetch(mesh.positions, vertex);
}

/// The second half of facet_of(), for a caller that overlaps the look-ups of many triangles.
RASTRUM_RULE Facet facet_with(const rules::MeshGeometry& mesh, const Triple<Ints>& v) {
  return {v, {position_of(mesh, v.x), position_of(mesh, v.y), position_of(mesh, v.z)}};
}

RASTRUM_RULE Facet facet_of(const rules::MeshGeometry& mesh, Ints triangle) {
  return facet_with(mesh, vertices_of(mesh, triangle));
}

}  // namespace RASTRUM_LANES

#endif
