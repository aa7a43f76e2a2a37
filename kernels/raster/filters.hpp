#pragma once

// A filter says which fragments count, whatever the depth test makes of them. A rasterizer is compiled for
// each kind, and chooses the cheapest that will do.

#include "raster/rules/cube-inl.hpp"
#include "raster/rules/triangle.hpp"
#include "raster/surface/base_color-inl.hpp"

namespace rastrum::rules {

/// A sample that a triangle covers, with the key that it would leave there.
struct CoveredSample {
  const Draw* draw;  ///< only EveryTest reads it
  uint32_t view;
  uint32_t pixel;  ///< within the view
  Sample at;
  Key key;
};

struct KeepAll {
  static constexpr bool peels = false;

  static RASTRUM_RULE bool keeps(const Uniforms& /*uniforms*/, const CoveredSample& /*sample*/) {
    return true;
  }
};

/// Depth peeling: keeps what lies behind Uniforms::peeled, which must be set.
struct BehindKeys {
  static constexpr bool peels = true;

  static RASTRUM_RULE bool keeps(Key key, Key peeled) { return key > peeled; }
  static RASTRUM_RULE bool keeps(const Uniforms& uniforms, const CoveredSample& s) {
    return keeps(s.key, uniforms.peeled[pixel_index(uniforms.grid, s.view, 0, 0) + s.pixel]);
  }
};

/// Whether a point's key is left out. Peeling is the only filter that applies to points.
RASTRUM_RULE bool is_peeled(const Uniforms& uniforms, const Draw& draw, uint32_t pixel, Key key) {
  return uniforms.peeled != nullptr && !BehindKeys::keeps(uniforms, {&draw, draw.view, pixel, {}, key});
}

/// The alpha test of one sample.
RASTRUM_RULE bool is_hole(const Uniforms& uniforms, const Draw& draw, uint32_t element, Sample at) {
  const bool own = true;
  bool hole = false;
  Surfaces<1> s(draw, uniforms.meshes[draw.mesh], 1, &own,
                [&](int) { return static_cast<int32_t>(element); });
  find_alphas(
      s,
      [&](int) {
        return Pair{at.x, at.y};
      },
      [&](int, const MaterialData& material, bool, float alpha) {
        hole = is_cut_out(uniforms.style, material, alpha);
      });
  return hole;
}

/// Whatever a draw needs of peeling, a wide camera's range, and the alpha test.
struct EveryTest {
  static RASTRUM_RULE bool is_needed_by(const Draw& draw) { return draw.masked || draw.ranged; }

  static RASTRUM_RULE bool keeps(const Uniforms& uniforms, const CoveredSample& s) {
    const Draw& draw = *s.draw;
    if (is_peeled(uniforms, draw, s.pixel, s.key)) return false;
    if (draw.ranged &&
        !is_in_range(uniforms.views[s.view], draw.cube_face, s.at.x, s.at.y, depth_bits_of(s.key)))
      return false;
    return !draw.masked || !is_hole(uniforms, draw, id_of(s.key) - draw.first_id, s.at);
  }
};

/// On the host: calls `use` with KeepAll or BehindKeys, as the pass needs.
template <class Use>
void with_peeling(const Uniforms& uniforms, const Use& use) {
  uniforms.peeled != nullptr ? use(BehindKeys{}) : use(KeepAll{});
}

}  // namespace rastrum::rules
