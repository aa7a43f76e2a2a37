#pragma once

// What is the same for every sample of a pass.

#include "geometry/mesh.hpp"
#include "raster/rules/draw.hpp"
#include "raster/rules/grid.hpp"
#include "raster/rules/key.hpp"

namespace rastrum::rules {

enum class ShadingMode : int32_t { lit, unlit, normals, ids, depth };

struct Style {
  ShadingMode shading;
  Rgba background;
  bool wireframe;
  bool flat;
  bool camera_normals;
  float blend_cutoff;  ///< a blended surface has a hole where its alpha is lower
};

/// All that a pass reads, in the memory of the processor that runs it.
struct Uniforms {
  Grid grid;
  Style style;
  const View* views;
  const Draw* draws;
  const MeshArrays* meshes;
  const ColorTables* tables;
  /// For depth peeling: a key for each pixel of the batch, up to which nothing is drawn. Else null.
  const Key* peeled;
};

/// A draw that numbers `id` on a face, by binary search.
RASTRUM_RULE const Draw& draw_of(const Uniforms& uniforms, const View& view, int32_t cube_face, uint32_t id) {
  assert(view.draw_count > 0);
  const Draw* draws = uniforms.draws + view.first_draw;
  return draws[find_last(view.draw_count, [&](uint32_t i) {
    return draws[i].cube_face == cube_face ? draws[i].first_id <= id : draws[i].cube_face < cube_face;
  })];
}

}  // namespace rastrum::rules
