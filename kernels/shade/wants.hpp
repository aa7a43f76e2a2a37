#pragma once

#include "raster/rules/uniforms.hpp"
#include "shade/targets.hpp"

namespace rastrum::rules {

/// What has to be worked out from the triangle that a key names.
struct Wants {
  bool surface, normals, color;
  bool through;  ///< the colour is to be composited
  bool rays;     ///< depth or distance depends on the pixel's ray
  bool uv, labels;
  /// Whether a Pixel holds these. Shading may need them without that.
  bool depth, barycentrics, normal;

  static RASTRUM_RULE Wants all() {
    return {.surface = true,
            .normals = true,
            .color = true,
            .through = true,
            .rays = true,
            .uv = true,
            .labels = true,
            .depth = true,
            .barycentrics = true,
            .normal = true};
  }
  RASTRUM_RULE bool reads_meshes() const { return surface || color || labels; }
};

RASTRUM_RULE Wants wants_of(const Style& style, bool color, bool normals, bool weights) {
  const bool painted = color && (style.shading == ShadingMode::lit || style.shading == ShadingMode::unlit);
  normals =
      normals || (color && (style.shading == ShadingMode::lit || style.shading == ShadingMode::normals));
  return {.surface = painted || normals || weights, .normals = normals, .color = color};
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
