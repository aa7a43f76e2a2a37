#pragma once

// Each throws InvalidArgument with the name and the value.

#include <glm/mat3x3.hpp>
#include <glm/vec3.hpp>
#include <string>
#include <string_view>

#include "rastrum/projection.hpp"

namespace rastrum {

/// The shortest text that reads back as `value`, whatever the locale.
std::string to_text(double value);

/// As in "640x480".
std::string size_text(Size size);

/// "`name` must be `demand`, not `value`", unless `holds`.
void require(bool holds, std::string_view name, std::string_view demand, double value);

void require_finite(std::string_view name, double value);
void require_finite(std::string_view name, const glm::dvec3& value);
void require_size(Size size);
void require_window(double left, double right, double bottom, double top);
void require_field_of_view(std::string_view name, double radians);
void require_intrinsics(const Intrinsics& intrinsics);
void require_affine(std::string_view name, const glm::dmat4& matrix);

/// From a calibration matrix.
Intrinsics intrinsics_of(const glm::dmat3& k, double pixel_center);

/// `direction` at unit length.
glm::dvec3 require_direction(std::string_view name, const glm::dvec3& direction);

}  // namespace rastrum
