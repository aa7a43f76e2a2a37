#include "scene/positions.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace rastrum {

glm::dvec3 choose_origin(std::size_t count, const std::function<glm::dvec3(std::size_t)>& point) {
  const std::size_t samples = std::min<std::size_t>(count, 1001);
  std::array<std::vector<double>, 3> axes;
  for (std::size_t i = 0; i < samples; ++i) {
    const glm::dvec3 p = point(i * count / samples);
    if (!std::isfinite(p.x + p.y + p.z)) continue;
    for (int axis = 0; axis < 3; ++axis) axes[axis].push_back(p[axis]);
  }
  glm::dvec3 origin(0);
  const std::size_t found = axes[0].size(), trimmed = found / 5;
  if (found == 0) return origin;
  double spread = 0;
  for (auto& values : axes) {
    std::ranges::sort(values);
    spread = std::max(spread, values[found - 1 - trimmed] - values[trimmed]);
  }
  const double step = std::isnormal(spread) ? std::ldexp(1.0, std::ilogb(spread)) : 1;
  for (int axis = 0; axis < 3; ++axis) {
    const double median = axes[axis][found / 2];
    if (std::abs(median) > 16 * step) origin[axis] = median - std::remainder(median, step);
  }
  return origin;
}

void Mesh::set_positions(std::span<const glm::dvec3> points) {
  store_positions(*this, points.size(), [&](std::size_t i) { return points[i]; });
}

}  // namespace rastrum
