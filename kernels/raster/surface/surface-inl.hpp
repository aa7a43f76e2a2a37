// Where samples lie on the triangles or points that they show, and the texture coordinates, labels and
// normals there. Each step is a loop of its own over a few vectors: in one long chain, a processor would wait
// for every look-up and division, where now it starts on the next.

#ifndef RASTRUM_RASTER_SURFACE_SURFACE_INL_HPP
#define RASTRUM_RASTER_SURFACE_SURFACE_INL_HPP

#include "geometry/normals-inl.hpp"
#include "geometry/packed/look_up.hpp"
#include "geometry/packed/on_device.hpp"
#include "geometry/triangles-inl.hpp"
#include "raster/surface/barycentrics-inl.hpp"
#include "simd/runs.hpp"

namespace RASTRUM_LANES {

/// Calls `visit(i)` for each of N vectors of lanes that has its bit in `chosen`, which is not 0.
template <int N, class Visit>
RASTRUM_RULE void for_each_vector(uint32_t chosen, const Visit& visit) {
  RASTRUM_ROLLED
  for (int i = 0; i < N; ++i) {
    if (N == 1 || (chosen >> i & 1) != 0) visit(i);
  }
}

/// N vectors of samples. The lanes `own` of the chosen ones show elements of one draw.
template <int N>
struct Surfaces {
  template <class Element>
  RASTRUM_RULE Surfaces(const Draw& shown, const rules::MeshArrays& arrays, uint32_t chosen_vectors,
                        const Mask* own_lanes, const Element& element_at)
      : draw(shown), mesh(arrays), chosen(chosen_vectors), own(own_lanes), runs(chosen, own, element_at) {}

  template <class Visit>
  RASTRUM_RULE void for_each(const Visit& visit) const {
    for_each_vector<N>(chosen, visit);
  }

  const Draw& draw;
  const rules::MeshArrays& mesh;
  uint32_t chosen;
  const Mask* own;
  Runs<N> runs;  ///< of elements
  /// These two are filled by locate_samples().
  PerRun<Facet, N> facets;
  PerVector<Barycentrics, N> weights;
  /// Only a prepared file's mesh has these here: smooth_words_of() looks up any other's.
  PerRun<Triple<Ints>, N> smooth_words;
};

template <int N>
RASTRUM_RULE void find_facets(Surfaces<N>& s) {
#ifndef __CUDA_ARCH__
  if (s.mesh.packed != nullptr) {
    if (!s.draw.points)
      return packed::look_up_triangles(s.mesh, s.runs.values(), s.facets.columns(), s.smooth_words.columns());
    packed::check_points(s.mesh, s.runs.values());
  }
#endif
  if constexpr (std::is_same_v<Ints, int32_t>) {
    if (s.mesh.packed_on_device != nullptr && !s.draw.points) {
      const auto found = packed::find_triangle(*s.mesh.packed_on_device, s.runs.values()[0]);
      s.facets.set(0, found.facet);
      return s.smooth_words.set(0, found.smooth_words);
    }
  }
  Triple<Ints> vertices[N];
  s.runs.for_each([&](int j, Ints element) RASTRUM_INLINE {
    vertices[j] = s.draw.points ? Triple<Ints>{element, element, element} : vertices_of(s.mesh, element);
  });
  s.runs.for_each([&](int j, Ints) RASTRUM_INLINE {
    const Vec3 zero = vec3(0, 0, 0);
    s.facets.set(j, s.draw.points ? Facet{vertices[j], {zero, zero, zero}} : facet_with(s.mesh, vertices[j]));
  });
}

/// `place_at(i)` is the Pair of a vector's x and y on the screen.
template <int N, class Place>
RASTRUM_RULE void locate_samples(Surfaces<N>& s, const Place& place_at, bool with_derivatives) {
  find_facets(s);
  if (s.draw.points) {
    return s.for_each([&](int i) RASTRUM_INLINE {
      s.weights[i] = {vec3(1, 0, 0), vec3(0, 0, 0), vec3(0, 0, 0), but_not(s.own[i], s.own[i])};
    });
  }
  // Project each triangle once for its run of samples.
  PerRun<ScreenTriangle, N> triangles;
  bool is_any_clipped = false;
  s.runs.for_each([&](int j, Ints) RASTRUM_INLINE {
    const ScreenTriangle t = screen_triangle(s.draw.transform, s.facets.get(j).corners);
    is_any_clipped |= any(t.is_clipped());
    triangles.set(j, t);
  });
  s.for_each([&](int i) RASTRUM_INLINE {
    const ScreenTriangle t = triangles[s.runs[i]];
    const Pair at = place_at(i);
    // The other lanes move to a corner, where they cause no extra work.
    const RawWeights w =
        snapped_weights(t, select(s.own[i], at.first, t.x.x), select(s.own[i], at.second, t.y.x));
    s.weights[i] = divide_by_sum(w, with_derivatives);
  });
  if (!is_any_clipped) return;
  // A triangle that leaves the guard band has no snapped corners, and is weighed in homogeneous coordinates.
  s.for_each([&](int i) RASTRUM_INLINE {
    const Mask clipped = triangles[s.runs[i]].is_clipped();
    if (!any(clipped)) return;
    const Pair at = place_at(i);
    const RawWeights w = clipped_weights(s.draw, s.facets[s.runs[i]].corners, at.first, at.second);
    s.weights[i] = select(clipped, divide_by_sum(w, with_derivatives), s.weights[i]);
  });
}

/// Of the corners of a vector of runs. The mesh must be mapped.
template <int N>
RASTRUM_RULE Triple<Vec2> corner_texcoords(const Surfaces<N>& s, int j, Ints element) {
  const rules::MeshArrays& mesh = s.mesh;
  assert(is_mapped(mesh, s.draw.points));
  const Triple<Ints> at =
      mesh.texcoord_indices.empty() ? s.facets.get(j).vertices : fetch(mesh.texcoord_indices, element);
  return {fetch(mesh.texcoords, at.x), fetch(mesh.texcoords, at.y), fetch(mesh.texcoords, at.z)};
}

/// Calls `take(i, uv)` for each vector. The mesh must be mapped.
template <int N, class Take>
RASTRUM_RULE void interpolate_texcoords(const Surfaces<N>& s, const Take& take) {
  PerRun<Triple<Vec2>, N> corners;
  s.runs.for_each([&](int j, Ints element)
                      RASTRUM_INLINE { corners.set(j, corner_texcoords(s, j, element)); });
  s.for_each([&](int i) RASTRUM_INLINE {
    const auto [a, b, c] = corners[s.runs[i]];
    const Vec2 uv{weighted(s.weights[i].at, a.x, b.x, c.x), weighted(s.weights[i].at, a.y, b.y, c.y)};
    // Processors differ in the bits of a NaN.
    const Mask finite = is_finite({uv.x, uv.y, uv.y});
    take(i, Vec2{select(finite, uv.x, splat(0.0F)), select(finite, uv.y, splat(0.0F))});
  });
}

/// The samples need be located only where vertices are labelled. Of corners that are equally near, the first
/// counts.
template <int N>
RASTRUM_RULE Ints label_at(const Surfaces<N>& s, int i) {
  using rules::Labelled;
  const rules::MeshArrays& mesh = s.mesh;
  if (mesh.labelled == Labelled::vertices) {
    const Vec3 w = s.weights[i].at;
    const Triple<Ints> v = s.facets[s.runs[i]].vertices;
    return fetch(mesh.labels,
                 select(at_most(greater(w.y, w.z), w.x), v.x, select(at_most(w.z, w.y), v.y, v.z)));
  }
  if (s.draw.points || mesh.labelled == Labelled::nothing) return splat(-1);
  const Ints element = s.runs.value(s.runs[i]);
  return mesh.labelled == Labelled::faces ? fetch(mesh.labels, element) : element;
}

/// The words of MeshArrays::smooth_normals at the corners of a vector of runs.
template <int N>
RASTRUM_RULE Triple<Ints> smooth_words_of(const Surfaces<N>& s, int j) {
  if (s.mesh.packed != nullptr || s.mesh.packed_on_device != nullptr) return s.smooth_words.get(j);
  const Ints none = splat(static_cast<int32_t>(rules::no_normal));
  if (s.mesh.smooth_normals.empty()) return {none, none, none};
  const Triple<Ints> v = s.facets.get(j).vertices;
  const rules::Array<uint32_t> words = s.mesh.smooth_normals;
  return {fetch(words, v.x), fetch(words, v.y), fetch(words, v.z)};
}

/// In the mesh's space, and not of unit length. A point or a flat triangle has only the first.
struct CornerNormals {
  Triple<Vec3> at;
  Floats agreement;  ///< negative if the file's normals disagree with the triangle's winding
};

template <int N>
RASTRUM_RULE CornerNormals corner_normals(const Surfaces<N>& s, int j, Ints element, bool flat) {
  const Draw& draw = s.draw;
  const rules::MeshArrays& mesh = s.mesh;
  const Facet f = s.facets.get(j);
  const Vec3 face = face_direction(f.corners);
  if (draw.points && !mesh.normals.empty() && mesh.normal_indices.empty())
    return {{given_normal(mesh, element), face, face}, splat(0.0F)};
  if (draw.points || flat) return {{face, face, face}, splat(0.0F)};
  const Triple<Ints> given = mesh.normal_indices.empty() ? f.vertices : fetch(mesh.normal_indices, element);
  const Triple<Ints> words = smooth_words_of(s, j);
  const Triple<Vec3> n{corner_normal(mesh, words.x, given.x, face),
                       corner_normal(mesh, words.y, given.y, face),
                       corner_normal(mesh, words.z, given.z, face)};
  return {n, dot(sum_of(n), face)};
}

struct SurfaceNormal {
  Vec3 direction;  ///< in the world, and of unit length
  Mask opposed;    ///< the file's normals disagree with the triangle's winding
};

/// Where a triangle's normals cancel, its own stands in; a point without one gets zero.
template <int N>
RASTRUM_RULE void interpolate_normals(const Surfaces<N>& s, bool flat, PerVector<SurfaceNormal, N>& out) {
  const Draw& draw = s.draw;
  PerRun<CornerNormals, N> corners;
  s.runs.for_each([&](int j, Ints element)
                      RASTRUM_INLINE { corners.set(j, corner_normals(s, j, element, flat)); });
  s.for_each([&](int i) RASTRUM_INLINE {
    const CornerNormals n = corners[s.runs[i]];
    out[i] = {draw.normal_to_world *
                  (draw.points || flat ? n.at.x : weighted(s.weights[i].at, n.at.x, n.at.y, n.at.z)),
              less(n.agreement, splat(0.0F))};
  });
  s.for_each([&](int i) RASTRUM_INLINE {
    const Vec3 world = out[i].direction = normalized(out[i].direction);
    if (draw.points || !any(is_zero(world))) return;
    const Vec3 own = normalized(draw.normal_to_world * face_direction(s.facets[s.runs[i]].corners));
    out[i].direction = select(is_zero(world), select(is_zero(own), vec3(0, 0, 1), own), world);
  });
}

}  // namespace RASTRUM_LANES

#endif
