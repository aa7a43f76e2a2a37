#pragma once

#include "raster/rules/cube-inl.hpp"
#include "raster/rules/triangle.hpp"
#include "raster/surface/base_color-inl.hpp"

namespace rastrum::rules {

/// A set-up triangle's key at a sample, or empty_key. `element` is its index in its mesh.
RASTRUM_RULE Key key_at(const Draw& draw, const Triangle& triangle, uint32_t element, Sample s) {
  const int32_t depth_bits = depth_bits_at(triangle, s);
  return depth_bits == clear_depth ? empty_key : make_key(depth_bits, draw.first_id + element);
}

RASTRUM_RULE bool is_hole(const Uniforms& uniforms, const Draw& draw, uint32_t element, Sample at) {
  const bool own = true;
  bool hole = false;
  Surfaces<1> s(draw, uniforms.meshes[draw.mesh], 1, &own,
                [&](int) { return static_cast<int32_t>(element); });
  find_holes(
      uniforms, s,
      [&](int) {
        return Pair{at.x, at.y};
      },
      &hole);
  return hole;
}

/// Whether a triangle's key at a pixel's sample is left out, whatever the depth test says.
RASTRUM_RULE bool is_discarded(const Uniforms& uniforms, const Draw& draw, uint32_t pixel, Sample s,
                               Key key) {
  return is_peeled(uniforms, draw, pixel, key) ||
         (draw.ranged &&
          !is_in_range(uniforms.views[draw.view], draw.cube_face, s.x, s.y, depth_bits_of(key))) ||
         (draw.masked && is_hole(uniforms, draw, id_of(key) - draw.first_id, s));
}

}  // namespace rastrum::rules
