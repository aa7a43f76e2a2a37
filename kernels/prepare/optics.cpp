#include "prepare/optics.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/lens_models.hpp"

namespace rastrum {

namespace {

rules::Polynomial polynomial_of(const Lens& lens, double reach) {
  rules::Polynomial p{.is_rational = lens.divisor != Lens{}.divisor, .reach = reach};
  std::ranges::copy(lens.high_radial, std::ranges::copy(lens.radial, p.radial).out);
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

}  // namespace rastrum
