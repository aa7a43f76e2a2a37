#pragma once

// What is the same for every sample of a pass.

#include "geometry/mesh.hpp"
#include "raster/rules/draw.hpp"
#include "raster/rules/grid.hpp"
#include "raster/rules/key.hpp"
#include "shade/targets.hpp"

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

/// `pixel` counts within the draw's view.
RASTRUM_RULE bool is_peeled(const Uniforms& uniforms, const Draw& draw, uint32_t pixel, Key key) {
  return uniforms.peeled != nullptr &&
         key <= uniforms.peeled[pixel_index(uniforms.grid, draw.view, 0, 0) + pixel];
}

/// A draw that numbers `id` on a face, by binary search.
RASTRUM_RULE const Draw& draw_of(const Uniforms& uniforms, const View& view, int32_t cube_face, uint32_t id) {
  assert(view.draw_count > 0);
  const Draw* draws = uniforms.draws + view.first_draw;
  return draws[find_last(view.draw_count, [&](uint32_t i) {
    return draws[i].cube_face == cube_face ? draws[i].first_id <= id : draws[i].cube_face < cube_face;
  })];
}

/// What has to be worked out from the triangle that a key names.
struct Wants {
  bool surface, normals, color;
  bool through;  ///< the colour is to be composited
  bool rays;     ///< depth or distance depends on the pixel's ray
  bool uv, labels;
  /// Whether a Pixel holds these. Shading may need them without that.
  bool depth, barycentrics, normal;

  static RASTRUM_RULE Wants all() { return {true, true, true, true, true, true, true, true, true, true}; }
  RASTRUM_RULE bool reads_meshes() const { return surface || color || labels; }
};

RASTRUM_RULE Wants wants_of(const Style& style, bool color, bool normals, bool weights) {
  const bool painted = color && (style.shading == ShadingMode::lit || style.shading == ShadingMode::unlit);
  normals =
      normals || (color && (style.shading == ShadingMode::lit || style.shading == ShadingMode::normals));
  return {painted || normals || weights, normals, color, false};
}

RASTRUM_RULE Wants wants_of(const Uniforms& uniforms, const Targets& t) {
  Wants wants = wants_of(uniforms.style, t.color != nullptr || t.sums != nullptr || t.through != nullptr,
                         t.normals != nullptr, t.barycentrics != nullptr || t.uv != nullptr);
  wants.uv = t.uv != nullptr;
  wants.labels = t.labels != nullptr;
  wants.through = t.through != nullptr;
  wants.rays = t.distance != nullptr || uniforms.grid.is_wide();
  const auto shows = [&](ShadingMode mode) { return wants.color && uniforms.style.shading == mode; };
  wants.depth = t.depth != nullptr || t.distance != nullptr || shows(ShadingMode::depth);
  wants.barycentrics = t.barycentrics != nullptr;
  wants.normal = t.normals != nullptr || shows(ShadingMode::normals);
  return wants;
}

}  // namespace rastrum::rules
