#include "prepare/optics.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/lens_models.hpp"

namespace rastrum {
namespace {

using rules::Point2;

double squared(Point2 p) { return p.x * p.x + p.y * p.y; }

/// Newton's step for distort(p) = target, where `miss` is distort(p) - target. None where the lens folds.
std::optional<Point2> newton_step(const rules::Optics& o, Point2 p, Point2 miss) {
  const double r2 = squared(p), inverse_divisor = 1 / radial_divisor(o, r2);
  const double s = radial_numerator(o, r2) * inverse_divisor;
  const double numerator_slope =
      o.radial[0] + r2 * (2 * o.radial[1] + r2 * (3 * o.radial[2] + r2 * 4 * o.radial[3]));
  const double divisor_slope = o.divisor[0] + r2 * (2 * o.divisor[1] + r2 * 3 * o.divisor[2]);
  const double slope = (numerator_slope - s * divisor_slope) * inverse_divisor;
  const double p1 = o.tangential[0], p2 = o.tangential[1];
  const double x_by_r2 = slope * p.x + p2 + o.prism[0] + 2 * r2 * o.prism[1];
  const double y_by_r2 = slope * p.y + p1 + o.prism[2] + 2 * r2 * o.prism[3];
  const double xx = s + 2 * (p.x * x_by_r2 + p1 * p.y + 2 * p2 * p.x), xy = 2 * (p.y * x_by_r2 + p1 * p.x);
  const double yy = s + 2 * (p.y * y_by_r2 + p2 * p.x + 2 * p1 * p.y), yx = 2 * (p.x * y_by_r2 + p2 * p.y);
  const double determinant = xx * yy - xy * yx;
  if (!(determinant > 0)) return std::nullopt;
  return Point2{(xy * miss.y - yy * miss.x) / determinant, (yx * miss.x - xx * miss.y) / determinant};
}

/// Steps are halved until they stay within reach and come closer, so the far side of a fold is never taken.
std::optional<Point2> undistort(const rules::Optics& o, Point2 target) {
  const auto miss_at = [&](Point2 p) {
    const Point2 distorted = distort(o, p);
    return Point2{distorted.x - target.x, distorted.y - target.y};
  };
  const double shrink = squared(target) < 0.8 * o.reach ? 1 : std::sqrt(0.8 * o.reach / squared(target));
  Point2 p{target.x * shrink, target.y * shrink}, miss = miss_at(p);
  const double tolerance = 1e-22 * (1 + squared(target));
  for (int iteration = 0; iteration < 40; ++iteration) {
    if (squared(miss) <= tolerance) return p;
    const std::optional<Point2> step = newton_step(o, p, miss);
    if (!step) break;
    for (int halving = 0;; ++halving) {
      if (halving == 10) return std::nullopt;
      const double length = 1.0 / (1 << halving);
      const Point2 next{p.x + step->x * length, p.y + step->y * length}, next_miss = miss_at(next);
      if (squared(next) < o.reach && squared(next_miss) < squared(miss)) {
        p = next;
        miss = next_miss;
        break;
      }
    }
  }
  return std::nullopt;
}

}  // namespace

double lens_reach(const Lens& lens) {
  if (lens.radial == Lens{}.radial && lens.divisor == Lens{}.divisor) return infinity;
  const rules::Optics o = make_optics({}, lens, infinity);
  constexpr int steps = 2048;
  double last_radius = 0, last_distorted = 0;
  for (int i = 1; i < steps; ++i) {
    const double radius = static_cast<double>(i) / (steps - i), r2 = radius * radius;
    const double divisor = radial_divisor(o, r2), distorted = radius * radial_numerator(o, r2) / divisor;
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

std::optional<Point2> from_image(const rules::Optics& o, Point2 position) {
  const double y = (position.y - o.cy) / o.fy;
  std::optional<Point2> point = undistort(o, {(position.x - o.cx - o.skew * y) / o.fx, y});
  return point && unmap_direction(o, *point) ? point : std::nullopt;
}

}  // namespace rastrum
