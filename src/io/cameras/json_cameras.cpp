#include "io/cameras/json_cameras.hpp"

#include <algorithm>
#include <cmath>
#include <glm/gtc/type_ptr.hpp>
#include <glm/matrix.hpp>

#include "checks.hpp"

namespace rastrum::io {

void JsonCameras::warn_of_unapplied(CameraSet& set, const Json& object,
                                    std::initializer_list<const char*> keys) const {
  for (const char* key : keys) {
    if (is_set(object, key))
      add_warning(set, file.path(), quote(key) + " would change a camera, and is not applied");
  }
}

bool starts_as_json(const InputFile& file) {
  const Text start(start_of(file));
  Cursor cursor(start);
  // The count that starts COLMAP's binary files may be a bracket's code.
  return extension_of(file.path()) != ".bin" && cursor.next_content() &&
         (cursor.accept('{') || cursor.accept('['));
}

const Json& field(const Json& object, std::string_view key) {
  if (!object.contains(key)) throw InvalidArgument(quote(key) + " is missing");
  return object[key];
}

double number_of(const Json& value, const std::string& key) {
  if (value.is_number()) return value.get<double>();
  std::string word = value.is_string() ? value.get<std::string>() : "";
  word.erase(word.find_last_not_of(' ') + 1).erase(0, word.find_first_not_of(' '));
  double number = 0;
  if (!Text(InputFile({}, "")).parse_odd_number(word, number) || !std::isfinite(number))
    throw InvalidArgument(quote(key) + " holds something that is not a finite number");
  return number;
}

double number_at(const Json& object, const std::string& key) { return number_of(field(object, key), key); }

double number_at(const Json& object, const std::string& key, double otherwise) {
  return object.contains(key) ? number_at(object, key) : otherwise;
}

bool is_set(const Json& object, const char* key) {
  // To go through a plain value is to visit the value itself.
  return object.contains(key) && std::ranges::any_of(object[key], [](const Json& value) {
           return value != 0 && value != false && value != "0" && value != Json("");
         });
}

Size size_of(const Json& object) {
  return {pixels_of(number_at(object, "width"), "width"), pixels_of(number_at(object, "height"), "height")};
}

glm::dvec3 vector_at(const Json& object, const std::string& key) {
  return glm::make_vec3(numbers_of(object, key, {3}).data());
}

glm::dmat3 matrix3_at(const Json& object, const std::string& key) {
  return glm::transpose(glm::make_mat3(numbers_of(object, key, {9}).data()));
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
  return matrix_of_rows(numbers_of(object, key, {16, 12}));
}

Camera opencv_camera(const CameraFileOptions& options, Size size, const glm::dmat3& k,
                     const glm::dmat4& extrinsics) {
  return Camera::from_intrinsics(size, intrinsics_of(k, options.pixel_center.value_or(0)))
      .with_opencv_extrinsics(extrinsics);
}

}  // namespace rastrum::io
