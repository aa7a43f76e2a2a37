#pragma once

// What the readers of cameras in JSON share. Each function throws InvalidArgument for a bad value.

#include <glm/mat3x3.hpp>

#include "io/cameras/formats.hpp"
#include "io/json.hpp"

namespace rastrum::io {

struct JsonCameras {
  const InputFile& file;
  const CameraFileOptions& options;
  Json root;
  std::string place;  ///< in the file, which a reader keeps up to date for the message of an error
};

const Json& field(const Json& object, std::string_view key);
double number_of(const Json& value, const std::string& key);

/// A list of numbers, or of rows of them, in the order written.
std::vector<double> numbers_of(const Json& object, const std::string& key,
                               std::initializer_list<std::size_t> counts);

/// Three or four rows.
glm::dmat4 rows_of(const Json& object, const std::string& key);

int pixels_of(double value, const char* name);

/// With OpenCV's conventions.
Camera opencv_camera(const CameraFileOptions& options, Size size, const glm::dmat3& k,
                     const glm::dmat4& extrinsics);

}  // namespace rastrum::io
