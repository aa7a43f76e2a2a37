#include "io/cameras/json_cameras.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"

namespace rastrum::io {

const Json& field(const Json& object, std::string_view key) {
  if (!object.contains(key)) throw InvalidArgument(quote(key) + " is missing");
  return object[key];
}

double number_of(const Json& value, const std::string& key) {
  if (!value.is_number()) throw InvalidArgument(quote(key) + " holds something that is not a finite number");
  return value.get<double>();
}

std::vector<double> numbers_of(const Json& object, const std::string& key,
                               std::initializer_list<std::size_t> counts) {
  std::vector<double> numbers;
  for (const Json& entry : field(object, key)) {
    for (const Json& value : entry.is_array() ? entry : Json::array({entry}))
      numbers.push_back(number_of(value, key));
  }
  require(std::ranges::find(counts, numbers.size()) != counts.end(), "the count of numbers in " + quote(key),
          std::to_string(*counts.begin()), static_cast<double>(numbers.size()));
  return numbers;
}

glm::dmat4 rows_of(const Json& object, const std::string& key) {
  const std::vector<double> numbers = numbers_of(object, key, {16, 12});
  glm::dmat4 matrix(1.0);
  for (int i = 0; i < std::ssize(numbers); ++i) matrix[i % 4][i / 4] = numbers[i];
  return matrix;
}

int pixels_of(double value, const char* name) {
  require(value == std::round(value) && std::abs(value) < 1e9, name, "a whole number of pixels", value);
  return static_cast<int>(value);
}

Camera opencv_camera(const CameraFileOptions& options, Size size, const glm::dmat3& k,
                     const glm::dmat4& extrinsics) {
  return Camera::from_intrinsics(size, intrinsics_of(k, options.pixel_center.value_or(0)))
      .with_opencv_extrinsics(extrinsics);
}

}  // namespace rastrum::io
