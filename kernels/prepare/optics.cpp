#include "prepare/optics.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/lens_models.hpp"

namespace rastrum {

double lens_reach(const Lens& lens) {
  if (lens.radial == Lens{}.radial && lens.divisor == Lens{}.divisor) return infinity;
  const rules::Optics o = make_optics({}, lens, infinity);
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
  o.is_rational = lens.divisor != Lens{}.divisor;
  std::ranges::copy(lens.radial, o.radial);
  std::ranges::copy(lens.divisor, o.divisor);
  std::ranges::copy(lens.tangential, o.tangential);
  std::ranges::copy(lens.prism, o.prism);
  o.omega = std::abs(lens.omega);
  o.omega_gain = 2 * rules::tangent(o.omega / 2);
  o.reach = reach;
  o.fx = intrinsics.fx;
  o.fy = intrinsics.fy;
  o.cx = intrinsics.cx;
  o.cy = intrinsics.cy;
  o.skew = intrinsics.skew;
  o.screen_scale = 256 * std::max(std::abs(o.fx), std::abs(o.fy));
  return o;
}

}  // namespace rastrum
