#pragma once

// What the readers of cameras share.

#include <exception>
#include <functional>
#include <glm/mat3x3.hpp>
#include <map>

#include "io/text.hpp"
#include "rastrum/load.hpp"

namespace rastrum::io {

void add_view(CameraSet& set, const Camera& camera, std::string name);

/// Once, however many views give cause for it.
void add_warning(CameraSet& set, const std::filesystem::path& file, const std::string& text);

/// Warns of views that are left out, if there are any. `why` follows their count.
void warn_of_skipped(CameraSet& set, const std::filesystem::path& file, const std::vector<std::string>& names,
                     const std::string& why);

/// Whether the principal point is about the image's middle, as it is if the size belongs to the intrinsics.
bool is_centered(const Intrinsics& intrinsics, Size size);

/// For a format whose size does not come with its intrinsics.
void warn_unless_centered(CameraSet& set, const std::filesystem::path& file, const Camera& camera);

/// False too if that cannot be told.
bool is_there(const std::filesystem::path& path);

/// The entries whose names end so, in any letter case and in the order of their numbers. Throws FileError.
std::vector<std::filesystem::path> list_folder(const std::filesystem::path& folder, std::string_view ending);

/// An image's path as a view's name: with forward slashes, and without its extension or a leading "./".
std::string view_name(std::string_view image);

/// The size of the first of `images` that exists, unless the options give one. Throws FileError.
Size size_for(const std::filesystem::path& file, const CameraFileOptions& options,
              std::initializer_list<std::filesystem::path> images);

/// These two throw InvalidArgument.
int pixels_of(double value, const char* name);
glm::dmat3 rotation_of_quaternion(double w, double x, double y, double z);

/// From 12 or 16 numbers, row by row.
glm::dmat4 matrix_of_rows(std::span<const double> numbers);
glm::dmat4 rigid_motion(const glm::dmat3& rotation, const glm::dvec3& translation);

/// Placed by a camera-to-world matrix with OpenCV's axes.
Camera with_opencv_pose(const Camera& camera, const glm::dmat4& pose);

/// A panorama of as many pixels to a turn as it is wide, along both axes.
Camera spherical_camera(Size size);

/// A file's calibrations by their keys. What is wrong with one is an error only once a view uses it.
class CameraTable {
 public:
  /// Keeps what `make` returns, or the Error that it throws. Returns false if the key is taken.
  bool define(const std::string& key, const std::function<Camera()>& make);

  /// Throws the kept error, or InvalidArgument if there is no such key.
  const Camera& at(const std::string& key) const;

  /// For a file that gave no view: throws the first kept error, if there is one.
  void throw_any() const;

 private:
  struct Entry {
    std::optional<Camera> camera;
    std::exception_ptr error;
  };

  std::map<std::string, Entry> entries_;
};

}  // namespace rastrum::io
