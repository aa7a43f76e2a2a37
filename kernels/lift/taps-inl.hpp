// Which of the four pixels around a site's projection show its own surface, and how much each counts.

#ifndef RASTRUM_LIFT_TAPS_INL_HPP
#define RASTRUM_LIFT_TAPS_INL_HPP

#include "lift/depth_view.hpp"
#include "simd/gather.hpp"

namespace RASTRUM_LANES {

/// A site as a view has it.
struct Observation {
  Ints left, top;     ///< the first of its four pixels, which may be -1
  Floats right, low;  ///< how far it lies towards the others
  Floats depth;
  Floats side;    ///< of a pixel, at that depth
  Floats pixels;  ///< that its surface would take head-on; 0 for a point of a cloud
  Vec3 ray;       ///< of about unit length, in the camera's frame
  Vec3 normal;    ///< in the world
};

struct TapWeights {
  Floats of[4];
  Mask found;
};

/// The depths of four by four pixels, whose middle ones are a site's.
class Neighbourhood {
 public:
  RASTRUM_RULE Neighbourhood(const rules::DepthView& view, const Observation& site)
      : view_(view), left_(site.left), top_(site.top) {
    RASTRUM_UNROLLED
    for (int32_t k = 0; k < 4; ++k) {
      columns_[k] = clamp(left_ + splat(k - 1), splat(0), splat(view.width - 1));
      rows_[k] = clamp(top_ + splat(k - 1), splat(0), splat(view.height - 1)) * splat(view.width);
    }
    RASTRUM_UNROLLED
    for (int32_t i = 0; i < 4; ++i) middle_[i] = gather(view.depths, pixel(i));
  }

  RASTRUM_RULE Ints pixel(int32_t i) const { return rows_[1 + i / 2] + columns_[1 + i % 2]; }

  /// Huge where there is no pixel, or it shows nothing.
  RASTRUM_RULE Floats gap(int32_t i, Floats depth) const {
    const Mask exists = both(less_unsigned(left_ + splat(i % 2), view_.width),
                             less_unsigned(top_ + splat(i / 2), view_.height));
    return select(both(exists, less(splat(0.0F), middle_[i])), magnitude(middle_[i] - depth), splat(3e38F));
  }

  /// The greater second difference at a pixel. At the image's border there is none.
  RASTRUM_RULE Floats bend(int32_t i) const {
    const auto along = [&](Ints place, int32_t length, Ints outer, Floats inner) RASTRUM_INLINE {
      return select(less_unsigned(place - splat(1), length > 2 ? length - 2 : 0),
                    magnitude(gather(view_.depths, outer) + inner - 2.0F * middle_[i]), splat(0.0F));
    };
    return greater(along(left_ + splat(i % 2), view_.width, rows_[1 + i / 2] + columns_[i % 2 == 0 ? 0 : 3],
                         middle_[i ^ 1]),
                   along(top_ + splat(i / 2), view_.height, rows_[i / 2 == 0 ? 0 : 3] + columns_[1 + i % 2],
                         middle_[i ^ 2]));
  }

 private:
  const rules::DepthView& view_;
  Ints left_, top_, columns_[4], rows_[4];
  Floats middle_[4];
};

RASTRUM_RULE TapWeights weigh_taps(const rules::DepthView& view, const Observation& site) {
  // A site's own surface may be this many pixels' sides nearer or farther, at a pixel up to a diagonal away.
  constexpr float flat_reach = 2, reach_a_slope = 1.5F, steepest = 8;
  const Floats zero = splat(0.0F), one = splat(1.0F), rounding = site.depth * 0x1p-20F;
  const Neighbourhood around(view, site);
  const Floats gaps[4] = {around.gap(0, site.depth), around.gap(1, site.depth), around.gap(2, site.depth),
                          around.gap(3, site.depth)};
  TapWeights out{{zero, zero, zero, zero},
                 at_most(lesser(lesser(gaps[0], gaps[1]), lesser(gaps[2], gaps[3])),
                         site.side * (flat_reach + reach_a_slope * steepest) + rounding)};
  if (!any(out.found)) return out;

  // A point of a cloud has no area, and counts as one pixel.
  const Mask has_area = less(zero, site.pixels);
  const Floats length = square_root(dot(site.ray, site.ray)),
               facing = select(has_area, magnitude(dot(view.to_camera * site.normal, site.ray)) / length,
                               splat(0.5F)),
               pixels = select(
                   has_area, site.pixels * (view.is_pinhole ? length : one) * greater(facing, splat(0x1p-7F)),
                   one),
               slope =
                   square_root(greater(1.0F - facing * facing, zero)) / greater(facing, splat(1 / steepest)),
               reach = site.side * (flat_reach + reach_a_slope * slope) + rounding;
  Floats total = zero;
  RASTRUM_UNROLLED
  for (int32_t i = 0; i < 4; ++i) {
    // In a photo, a pixel on an edge mixes what is on both sides.
    const Floats share = (i % 2 == 0 ? 1.0F - site.right : site.right) *
                         (i / 2 == 0 ? 1.0F - site.low : site.low) *
                         select(at_most(4.0F * site.side, around.bend(i)), splat(0x1p-10F), one),
                 given = view.pixel_weights == nullptr ? one : gather(view.pixel_weights, around.pixel(i));
    out.of[i] = select(at_most(gaps[i], reach), lesser(pixels * share * given, splat(3e38F)), zero);
    total = total + out.of[i];
  }
  out.found = both(out.found, less(zero, total));
  return out;
}

}  // namespace RASTRUM_LANES

#endif
