#include "checks.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <glm/geometric.hpp>
#include <numbers>

#include "rastrum/limits.hpp"

namespace rastrum {

std::string to_text(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

std::string size_text(Size size) { return std::to_string(size.width) + "x" + std::to_string(size.height); }

void require(bool holds, std::string_view name, std::string_view demand, double value) {
  if (!holds)
    throw InvalidArgument(std::string(name) + " must be " + std::string(demand) + ", not " + to_text(value));
}

void require_finite(std::string_view name, double value) {
  require(std::isfinite(value), name, "finite", value);
}

void require_finite(std::string_view name, const glm::dvec3& value) {
  for (int axis = 0; axis < 3; ++axis) require_finite(name, value[axis]);
}

void require_size(Size size) {
  static const std::string range = "from 1 to " + std::to_string(limits::image_side);
  require(size.width >= 1 && size.width <= limits::image_side, "the image's width", range, size.width);
  require(size.height >= 1 && size.height <= limits::image_side, "the image's height", range, size.height);
}

void require_window(double left, double right, double bottom, double top) {
  require_finite("left", left);
  require_finite("right", right);
  require_finite("bottom", bottom);
  require_finite("top", top);
  require(left != right, "right", "different from left", right);
  require(bottom != top, "top", "different from bottom", top);
}

void require_field_of_view(std::string_view name, double radians) {
  if (radians > 0 && radians < std::numbers::pi) return;
  throw InvalidArgument(std::string(name) + " must be above 0 and below 180 degrees, not " +
                        to_text(std::round(radians / std::numbers::pi * 180e6) / 1e6) + " degrees (" +
                        to_text(radians) + " radians)");
}

void require_intrinsics(const Intrinsics& intrinsics) {
  require(std::isnormal(intrinsics.fx), "fx", "finite and not 0", intrinsics.fx);
  require(std::isnormal(intrinsics.fy), "fy", "finite and not 0", intrinsics.fy);
  require_finite("cx", intrinsics.cx);
  require_finite("cy", intrinsics.cy);
  require_finite("skew", intrinsics.skew);
  require_finite("pixel_center", intrinsics.pixel_center);
}

void require_affine(std::string_view name, const glm::dmat4& matrix) {
  for (int column = 0; column < 4; ++column) {
    require_finite(name, glm::dvec3(matrix[column]));
    if (!(std::abs(matrix[column].w - (column == 3 ? 1 : 0)) < 1e-6)) {
      throw InvalidArgument("the last row of " + std::string(name) + " must be 0 0 0 1, but holds " +
                            to_text(matrix[column].w) + ": is it transposed?");
    }
  }
}

Intrinsics intrinsics_of(const glm::dmat3& k, double pixel_center) {
  if (k[0][1] != 0 || k[0][2] != 0 || k[1][2] != 0 || k[2][2] != 1) {
    throw InvalidArgument("K must have the rows (fx skew cx), (0 fy cy) and (0 0 1): is it transposed?");
  }
  return {k[0][0], k[1][1], k[2][0], k[2][1], k[1][0], pixel_center};
}

glm::dvec3 require_direction(std::string_view name, const glm::dvec3& direction) {
  require_finite(name, direction);
  const double longest = std::max({std::abs(direction.x), std::abs(direction.y), std::abs(direction.z)});
  require(longest > 0, name, "a direction", 0);
  return glm::normalize(direction / longest);
}

}  // namespace rastrum
