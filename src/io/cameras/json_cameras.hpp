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
  std::string place{};  ///< in the file, which a reader keeps up to date for the message of an error

  /// Runs a reader, and turns what it throws for a bad value into a FileError with the place.
  template <class Reader>
  auto read(const Reader& reader) {
    try {
      return reader(*this);
    } catch (const InvalidArgument& error) {
      file.fail(place + error.what());
    } catch (const Json::exception& error) {
      file.fail(place + cause_of(error));
    }
  }

  /// Warns of each of `keys` that `object` sets to anything but zeros or false.
  void warn_of_unapplied(CameraSet& set, const Json& object, std::initializer_list<const char*> keys) const;
};

bool starts_as_json(const InputFile& file);

const Json& field(const Json& object, std::string_view key);

/// A number may be written as a string, as all of Meshroom's are.
double number_of(const Json& value, const std::string& key);
double number_at(const Json& object, const std::string& key);
double number_at(const Json& object, const std::string& key, double otherwise);

/// Whether the key is there, with anything but zeros or false.
bool is_set(const Json& object, const char* key);

/// From "width" and "height".
Size size_of(const Json& object);

glm::dvec3 vector_at(const Json& object, const std::string& key);

/// Nine numbers, row by row.
glm::dmat3 matrix3_at(const Json& object, const std::string& key);

/// A list of numbers, or of rows of them, in the order written.
std::vector<double> numbers_of(const Json& object, const std::string& key,
                               std::initializer_list<std::size_t> counts);

/// Three or four rows.
glm::dmat4 rows_of(const Json& object, const std::string& key);

/// With OpenCV's conventions.
Camera opencv_camera(const CameraFileOptions& options, Size size, const glm::dmat3& k,
                     const glm::dmat4& extrinsics);

}  // namespace rastrum::io
