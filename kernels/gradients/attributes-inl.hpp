// Vertex attributes at pixels, and the way back.

#ifndef RASTRUM_GRADIENTS_ATTRIBUTES_INL_HPP
#define RASTRUM_GRADIENTS_ATTRIBUTES_INL_HPP

#include "gradients/mesh-inl.hpp"

namespace RASTRUM_LANES::diff {

/// One channel over a triangle: base + u by_u + v by_v. In this form a constant comes out exactly.
struct Ramp {
  Floats base, by_u, by_v;
};

RASTRUM_RULE Ramp ramp_of(Vec3 corners) { return {corners.z, corners.x - corners.z, corners.y - corners.z}; }

RASTRUM_RULE Ramp derived_ramp(const gradients::Attributes& in, const FoundTriangle& shown, uint32_t i) {
  return ramp_of(fetch_corners(in.values, shown, in.derived_channel(i)).across(0));
}

RASTRUM_RULE void interpolate_attributes(const gradients::Attributes& in, const Pixels& pixels,
                                         gradients::Span span, float* out, float* out_da) {
  const gradients::Images& images = in.rast.images;
  const Four rast = fetch(in.rast.table(), span);
  const FoundTriangle shown = find_triangle(in.mesh, pixels.view, triangle_of(rast.at[3]), pixels.live);
  const Floats zero = splat(0.0F);
  for (uint32_t first = 0; first < in.values.channels; first += 4) {
    Four values{{zero, zero, zero, zero}};
    if (any(shown.found)) {
      const CornerValues corners = fetch_corners(in.values, shown, first);
      RASTRUM_UNROLLED
      for (int k = 0; k < 4; ++k) {
        const Ramp r = ramp_of(corners.across(k));
        values.at[k] = r.base + (rast.at[0] * r.by_u + rast.at[1] * r.by_v);
      }
    }
    store(images.rows(out, in.values.channels), span, first, canonical(values, shown.found));
  }
  for (uint32_t first = 0; first < in.derived_count; first += 2) {
    Four steps{{zero, zero, zero, zero}};
    if (any(shown.found)) {
      const Four db = fetch(images.rows(in.rast_db, 4), span);
      RASTRUM_UNROLLED
      for (uint32_t k = 0; k < 2; ++k) {
        if (first + k == in.derived_count) break;
        const Ramp r = derived_ramp(in, shown, first + k);
        steps.at[2 * k] = db.at[0] * r.by_u + db.at[2] * r.by_v;
        steps.at[2 * k + 1] = db.at[1] * r.by_u + db.at[3] * r.by_v;
      }
    }
    store(images.rows(out_da, 2 * in.derived_count), span, 2 * first, canonical(steps, shown.found));
  }
}

/// Either result may be null.
RASTRUM_RULE void find_rast_gradients(const gradients::AttributeTerms& terms, const Pixels& pixels,
                                      gradients::Span span, float* grad_rast, float* grad_rast_db) {
  const gradients::Attributes& in = terms.in;
  const gradients::AttributeGradients& given = terms.given;
  const FoundTriangle shown =
      find_triangle(in.mesh, pixels.view, triangle_of(fetch(in.rast.table(), span).at[3]), pixels.live);
  const Floats zero = splat(0.0F);
  if (grad_rast != nullptr) {
    Floats u = zero, v = zero;
    const uint32_t channels = any(shown.found) && given.of_out.values != nullptr ? in.values.channels : 0;
    for (uint32_t first = 0; first < channels; first += 4) {
      const CornerValues corners = fetch_corners(in.values, shown, first);
      const Four g = fetch(given.of_out, span, first);
      RASTRUM_UNROLLED
      for (int k = 0; k < 4; ++k) {
        if (first + k == channels) break;
        const Ramp r = ramp_of(corners.across(k));
        u = u + g.at[k] * r.by_u;
        v = v + g.at[k] * r.by_v;
      }
    }
    store(in.rast.images.rows(grad_rast, 4), span, 0, canonical({{u, v, zero, zero}}, shown.found));
  }
  if (grad_rast_db == nullptr) return;
  Four db{{zero, zero, zero, zero}};
  const uint32_t derived = any(shown.found) && given.of_out_da.values != nullptr ? in.derived_count : 0;
  for (uint32_t i = 0; i < derived; ++i) {
    const Ramp r = derived_ramp(in, shown, i);
    const Four g = fetch(given.of_out_da, span, 2 * i);
    db = {{db.at[0] + g.at[0] * r.by_u, db.at[1] + g.at[1] * r.by_u, db.at[2] + g.at[0] * r.by_v,
           db.at[3] + g.at[1] * r.by_v}};
  }
  store(in.rast.images.rows(grad_rast_db, 4), span, 0, canonical(db, shown.found));
}

/// What a channel's corners get through its derivatives, which may be listed any number of times.
RASTRUM_RULE Vec3 through_derivatives(const gradients::AttributeTerms& terms, Ints pixel, uint32_t channel) {
  const gradients::Attributes& in = terms.in;
  const Four db = fetch(in.rast.images.rows(in.rast_db, 4), pixel);
  const bool listed = in.derived != nullptr;
  Floats u = splat(0.0F), v = u;
  for (uint32_t i = listed ? 0 : channel; i < in.derived_count && (listed || i == channel); ++i) {
    if (in.derived_channel(i) != channel) continue;
    const Four g = fetch(terms.given.of_out_da, pixel, 2 * i);
    u = u + (g.at[0] * db.at[0] + g.at[1] * db.at[1]);
    v = v + (g.at[0] * db.at[2] + g.at[1] * db.at[3]);
  }
  return {u, v, 0.0F - u - v};
}

/// For the runs that start at `pixels`, and three channels. Terms of a channel that is not there mean
/// nothing.
template <class Add>
RASTRUM_RULE void add_terms(const gradients::AttributeTerms& terms, const Pixels& pixels,
                            uint32_t first_channel, const Add& add) {
  const auto terms_at = [&](const Pixels& here, const Four& rast,
                            const FoundTriangle& /*shown*/) RASTRUM_INLINE {
    Triple<Vec3> out{vec3(0, 0, 0), vec3(0, 0, 0), vec3(0, 0, 0)};
    if (terms.given.of_out.values != nullptr) {
      const Vec3 weights{rast.at[0], rast.at[1], 1.0F - rast.at[0] - rast.at[1]};
      const Four g = fetch(terms.given.of_out, here.index, first_channel);
      out = {weights * g.at[0], weights * g.at[1], weights * g.at[2]};
    }
    if (terms.given.of_out_da.values == nullptr || terms.in.derived_count == 0) return out;
    return out + Triple<Vec3>{through_derivatives(terms, here.index, first_channel),
                              through_derivatives(terms, here.index, first_channel + 1),
                              through_derivatives(terms, here.index, first_channel + 2)};
  };
  add_stretches(terms.in.rast, terms.in.mesh, pixels, terms_at, add);
}

}  // namespace RASTRUM_LANES::diff

#endif
