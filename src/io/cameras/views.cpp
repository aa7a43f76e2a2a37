#include "io/cameras/views.hpp"

#include <algorithm>
#include <cmath>
#include <glm/gtc/quaternion.hpp>
#include <numbers>

#include "checks.hpp"
#include "io/images/image_reader.hpp"

namespace rastrum::io {

namespace fs = std::filesystem;

void add_view(CameraSet& set, const Camera& camera, std::string name) {
  set.cameras.push_back(camera);
  set.names.push_back(std::move(name));
}

void add_warning(CameraSet& set, const fs::path& file, const std::string& text) {
  std::string warning = file.string() + ": " + text;
  if (std::ranges::find(set.warnings, warning) == set.warnings.end())
    set.warnings.push_back(std::move(warning));
}

void warn_of_skipped(CameraSet& set, const fs::path& file, const std::vector<std::string>& names,
                     const std::string& why) {
  if (!names.empty())
    add_warning(set, file,
                std::to_string(names.size()) + " images " + why + ", and are skipped; the first is " +
                    quote(names[0]));
}

bool is_centered(const Intrinsics& intrinsics, Size size) {
  return std::abs(intrinsics.cx / size.width - 0.5) < 0.15 &&
         std::abs(intrinsics.cy / size.height - 0.5) < 0.15;
}

void warn_unless_centered(CameraSet& set, const fs::path& file, const Camera& camera) {
  if (is_centered(camera.intrinsics(), camera.size())) return;
  add_warning(set, file,
              "the principal point is far from the middle of " + std::to_string(camera.size().width) + "x" +
                  std::to_string(camera.size().height) +
                  " pixels. If the intrinsics are for another size, give that with --size, and change it "
                  "with --scale");
}

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
}

std::vector<fs::path> list_folder(const fs::path& folder, std::string_view ending) {
  std::vector<fs::path> paths;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    const std::string name = lower_case(entry->path().filename().string());
    if (name.ends_with(ending) && !name.starts_with('.')) paths.push_back(entry->path());
  }
  if (error && error != std::errc::no_such_file_or_directory && error != std::errc::not_a_directory)
    throw FileError(folder, "cannot be listed: " + error.message());
  std::ranges::sort(paths, {},
                    [](const fs::path& path) { return std::pair(path.native().size(), path.native()); });
  return paths;
}

std::string view_name(std::string_view image) {
  std::string name = to_utf8(image);
  std::ranges::replace(name, '\\', '/');
  while (name.starts_with("./")) name.erase(0, 2);
  // NeRF's names have no extension, and may hold a dot all the same.
  const std::string extension = extension_of(name);
  if (extension.size() >= 2 && extension.size() <= 5 && extension[1] >= 'a' && extension[1] <= 'z')
    name.resize(name.size() - extension.size());
  return name;
}

Size size_for(const fs::path& file, const CameraFileOptions& options,
              std::initializer_list<fs::path> images) {
  if (options.size) return *options.size;
  for (const fs::path& image : images) {
    if (const std::optional<Size> size = image_size(image)) return *size;
  }
  throw FileError(file, "it does not give the images' size, and " + images.begin()->string() +
                            " cannot be read: give the size (--size WxH)");
}

int pixels_of(double value, const char* name) {
  require(value == std::round(value) && std::abs(value) < 1e9, name, "a whole number of pixels", value);
  return static_cast<int>(value);
}

glm::dmat3 rotation_of_quaternion(double w, double x, double y, double z) {
  const glm::dquat rotation(w, x, y, z);
  require(std::abs(glm::length(rotation) - 1) < 0.05, "the quaternion's length", "1", glm::length(rotation));
  return glm::mat3_cast(glm::normalize(rotation));
}

glm::dmat4 matrix_of_rows(std::span<const double> numbers) {
  glm::dmat4 matrix(1.0);
  for (int i = 0; i < std::ssize(numbers); ++i) matrix[i % 4][i / 4] = numbers[i];
  return matrix;
}

glm::dmat4 rigid_motion(const glm::dmat3& rotation, const glm::dvec3& translation) {
  glm::dmat4 matrix(rotation);
  matrix[3] = {translation, 1};
  return matrix;
}

Camera with_opencv_pose(const Camera& camera, const glm::dmat4& pose) {
  return camera.with_opengl_pose({pose[0], -pose[1], -pose[2], pose[3]});
}

Camera spherical_camera(Size size) {
  const double focal = size.width / (2 * std::numbers::pi);
  return Camera::from_intrinsics(size, {focal, focal, size.width / 2.0, size.height / 2.0},
                                 {.model = LensModel::equirectangular});
}

bool CameraTable::define(const std::string& key, const std::function<Camera()>& make) {
  const auto [place, is_new] = entries_.try_emplace(key);
  try {
    if (is_new) place->second.camera = make();
  } catch (const Error&) {
    place->second.error = std::current_exception();
  }
  return is_new;
}

const Camera& CameraTable::at(const std::string& key) const {
  const auto found = entries_.find(key);
  if (found == entries_.end()) {
    const bool is_number = !key.empty() && key.find_first_not_of("0123456789") == std::string::npos;
    throw InvalidArgument("it has camera " + (is_number ? key : quote(key)) + ", which is not defined");
  }
  const Entry& entry = found->second;
  if (!entry.camera) std::rethrow_exception(entry.error);
  return *entry.camera;
}

void CameraTable::throw_any() const {
  for (const auto& entry : entries_) at(entry.first);
}

}  // namespace rastrum::io
