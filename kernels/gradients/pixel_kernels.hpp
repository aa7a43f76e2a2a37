#pragma once

// The lane rules as kernels, with one vertex or pixel at a time.

#include "gradients/attributes-inl.hpp"
#include "gradients/silhouettes-inl.hpp"

namespace rastrum::gradients {

RASTRUM_RULE void clear(float* values, uint32_t count) {
  for (uint32_t i = 0; i < count; ++i) values[i] = 0;
}

RASTRUM_RULE Pixels locate(const Images& images, uint32_t pixel) {
  const uint32_t view = images.view_of(pixel), within = pixel - view * images.area();
  return {view, static_cast<int32_t>(within % images.width), static_cast<int32_t>(within / images.width),
          static_cast<int32_t>(pixel), true};
}

/// For each triangle: reports a wrong index in the device's fault word, with the number of vertices in the
/// upper half and the index in the lower.
struct CheckIndices {
  IndexedMesh mesh;
  int64_t* fault;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t triangle, Atomics) const {
    const Corners c = mesh.triples(mesh.indices)[triangle];
    if (const uint32_t most = greater(greater(c.x, c.y), c.z); most >= mesh.vertex_count)
      Atomics::lower(fault, int64_t{mesh.vertex_count} << 32 | most);
  }
};

/// For each vertex.
struct ProjectVertices {
  ClipSpace space;
  PackedVertex* out;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t vertex, Atomics) const {
    const float* clip = space.at(vertex);
    const Vertex v = project_clip_position(space, clip[0], clip[1], clip[2], clip[3]);
    out[vertex] = {static_cast<uint32_t>(v.x), static_cast<uint32_t>(v.y),
                   static_cast<uint32_t>(bits_of(v.z))};
  }
};

/// The place of a pixel's key. Images start at their bottom row, and keys at the top.
RASTRUM_RULE uint32_t key_index(const Images& images, const Pixels& p) {
  return (p.view * images.height + (images.height - 1 - p.row)) * images.width + p.column;
}

/// For each pixel: the key up to which it is peeled off, from the rast of the layer before.
struct FindPeeledKeys {
  Rast previous;
  Key* peeled;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    // Every triangle at that same depth is peeled off too, whatever its index.
    const Key depth_bits = peeled_depth(fetch(previous.table(), Span{pixel, 1}));
    peeled[key_index(previous.images, locate(previous.images, pixel))] =
        depth_bits * (Key{1} << 32) + UINT32_MAX;
  }
};

/// For each pixel.
struct ResolveRast {
  ProjectedMesh in;
  const Key* keys;
  float* rast;
  float* rast_db;  ///< may be null

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    const Pixels p = locate(in.space.images, pixel);
    const Key key = keys[key_index(in.space.images, p)];
    resolve_rast(in, p, {pixel, 1}, depth_bits_of(key), static_cast<int32_t>(id_of(key)), rast, rast_db);
  }
};

/// For each pixel.
struct InterpolateAttributes {
  Attributes in;
  float* out;
  float* out_da;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    interpolate_attributes(in, locate(in.rast.images, pixel), {pixel, 1}, out, out_da);
  }
};

/// For each pixel. Either result may be null.
struct FindRastGradients {
  AttributeTerms terms;
  float* grad_rast;
  float* grad_rast_db;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    find_rast_gradients(terms, locate(terms.in.rast.images, pixel), {pixel, 1}, grad_rast, grad_rast_db);
  }
};

/// For each pixel: the silhouettes of its pairs to the right and upwards.
struct FindSilhouettes {
  ProjectedMesh in;
  const int32_t* twins;
  Rast rast;
  int32_t* silhouettes;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    const auto triangle_at = [&](uint32_t at) { return triangle_of(rast.values[size_t{at} * 4 + 3]); };
    const Pixels p = locate(rast.images, pixel);
    const int32_t own = triangle_at(pixel);
    const Triple<int32_t> its_twins = twins_of(in.mesh, twins, own);
    RASTRUM_ROLLED
    for (uint32_t axis = 0; axis < 2; ++axis) {
      const bool vertical = axis == 1,
                 has_pair = vertical ? p.row + 1U < rast.images.height : p.column + 1U < rast.images.width;
      const bool apart =
          has_pair && are_apart(own, its_twins, triangle_at(pixel + (vertical ? rast.images.width : 1)));
      silhouettes[size_t{pixel} * 2 + axis] = apart ? find_silhouette(in, twins, rast, p, vertical) : none;
    }
  }
};

}  // namespace rastrum::gradients
