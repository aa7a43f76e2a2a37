#include "raster/optics.hpp"

#include <algorithm>
#include <cmath>

#include "raster/lens_models.hpp"

namespace rastrum {

namespace {

rules::Polynomial polynomial_of(const Lens& lens, double reach) {
  rules::Polynomial p{.is_rational = lens.divisor != Lens{}.divisor, .reach = reach};
  std::ranges::copy(lens.high_radial, std::ranges::copy(lens.radial, p.radial).out);
  p.has_high_terms = p.radial[3] != 0 || p.radial[4] != 0 || p.radial[5] != 0;
  p.has_prism = lens.prism != Lens{}.prism;
  std::ranges::copy(lens.divisor, p.divisor);
  std::ranges::copy(lens.tangential, p.tangential);
  std::ranges::copy(lens.prism, p.prism);
  return p;
}

Lens radial_part(const Lens& lens) {
  return {.radial = lens.radial, .divisor = lens.divisor, .high_radial = lens.high_radial};
}

}  // namespace

double lens_reach(const Lens& lens) {
  if (radial_part(lens) == Lens{}) return infinity;
  const rules::Polynomial o = polynomial_of(lens, infinity);
  constexpr int steps = 2048;
  double last_radius = 0, last_distorted = 0;
  for (int i = 1; i < steps; ++i) {
    const double radius = static_cast<double>(i) / (steps - i), r2 = radius * radius;
    const double divisor = radial_divisor(o, r2), distorted = radius * radial_scale(o, r2);
    if (!(divisor > 0 && distorted > last_distorted)) return last_radius * last_radius;
    last_radius = radius;
    last_distorted = distorted;
  }
  return infinity;
}

rules::Optics make_optics(const Intrinsics& intrinsics, const Lens& lens, double reach) {
  rules::Optics o{};
  o.mapping = row_of(lens.model).value().mapping;
  // The formula tends to a pinhole's there, but is 0 / 0.
  if (o.mapping == rules::Mapping::fov && !(std::abs(lens.omega) > 1e-9))
    o.mapping = rules::Mapping::perspective;
  o.stage_count = lens.sequential ? 2 : 1;
  o.stages[0] = polynomial_of(lens.sequential ? radial_part(lens) : lens, reach);
  if (lens.sequential)
    o.stages[1] = polynomial_of({.tangential = lens.tangential, .prism = lens.prism}, infinity);
  o.omega = std::abs(lens.omega);
  if (o.mapping == rules::Mapping::fov)
    o.omega_gain = 2 * (rules::sine(o.omega / 2) / rules::cosine(o.omega / 2));
  o.kappa = lens.kappa;
  o.alpha = lens.alpha;
  o.beta = lens.beta;
  o.fx = intrinsics.fx;
  o.fy = intrinsics.fy;
  o.cx = intrinsics.cx;
  o.cy = intrinsics.cy;
  o.skew = intrinsics.skew;
  o.screen_scale = 256 * std::max(std::abs(o.fx), std::abs(o.fy));
  return o;
}

bool is_wide(const rules::Optics& o, Size size) {
  if (o.mapping == rules::Mapping::equirectangular) return true;
  if (o.mapping == rules::Mapping::perspective || o.mapping == rules::Mapping::fov) return false;
  // At 80 degrees from the axis, a pixel takes 33 times its length on the plane.
  const auto [rim, is_mapped] = map_direction(o, {0.985, 0, 0.174});
  const double r2 = squared(rim), radius = rim.x * radial_scale(o.stages[0], r2);
  const rules::Point2 corner{std::max(std::abs(o.cx), std::abs(size.width - o.cx)) / o.fx,
                             std::max(std::abs(o.cy), std::abs(size.height - o.cy)) / o.fy};
  return is_mapped && r2 < o.stages[0].reach && radius * radius < squared(corner);
}

rules::Optics optics_for_drawing(const Camera& camera) {
  rules::Optics o = make_optics(camera.intrinsics(), camera.lens(), lens_reach(camera.lens()));
  // A near plane cuts off all that is beside or behind the camera.
  o.wide = is_wide(o, camera.size()) && (camera.is_panoramic() || camera.near() == 0);
  if (!o.wide) return o;
  o.screen_scale = std::clamp(o.screen_scale, 0x1p12, 0x1p24);
  // A block spans at most a quarter of a radian, so the pixels of nearly every one fit on its face.
  o.block_bits = std::clamp(std::ilogb(std::min(std::abs(o.fx), std::abs(o.fy)) / 4), 0, 7);
  return o;
}

}  // namespace rastrum
