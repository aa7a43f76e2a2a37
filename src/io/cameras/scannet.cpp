// A scan as ScanNet's SensReader unpacks it.

#include <cmath>

#include "checks.hpp"
#include "io/cameras/formats.hpp"
#include "io/images/image_reader.hpp"

namespace rastrum::io {
namespace {

namespace fs = std::filesystem;

/// One of the scanner's two cameras.
struct ScannerCamera {
  fs::path intrinsics, extrinsics, first_image;

  ScannerCamera(const fs::path& folder, const std::string& name, const fs::path& image)
      : intrinsics(folder / "intrinsic" / ("intrinsic_" + name + ".txt")),
        extrinsics(folder / "intrinsic" / ("extrinsic_" + name + ".txt")),
        first_image(folder / name / image) {}

  /// Without images, the principal point tells their size.
  bool has_size(Size size) const {
    if (!is_there(intrinsics)) return false;
    if (const std::optional<Size> own = image_size(first_image)) return *own == size;
    const glm::dmat4 k = read_matrix_file(InputFile(intrinsics));
    return is_centered({.cx = k[2][0], .cy = k[2][1]}, size);
  }
};

ScannerCamera choose_sensor(const fs::path& folder, const std::string& frame,
                            const CameraFileOptions& options) {
  const ScannerCamera color(folder, "color",
                            frame + (is_there(folder / "color" / (frame + ".png")) ? ".png" : ".jpg")),
      depth(folder, "depth", frame + ".png");
  if (options.sensor != Sensor::automatic) return options.sensor == Sensor::color ? color : depth;
  return options.size && !depth.has_size(*options.size) && color.has_size(*options.size) ? color : depth;
}

bool is_finite(const glm::dmat4& matrix) {
  const glm::dvec4 sum = matrix[0] + matrix[1] + matrix[2] + matrix[3];
  return std::isfinite(sum.x + sum.y + sum.z + sum.w);
}

}  // namespace

MaybeCameras read_scannet(const fs::path& folder, const CameraFileOptions& options) {
  if (!is_there(folder / "pose") || !is_there(folder / "intrinsic")) return std::nullopt;
  const std::vector<fs::path> poses = list_folder(folder / "pose", ".txt");
  if (poses.empty()) return CameraSet{};
  const ScannerCamera sensor = choose_sensor(folder, poses[0].stem().string(), options);
  fs::path current = sensor.intrinsics;
  const glm::dmat4 k = read_matrix_file(InputFile(current));
  const Size size = size_for(folder, options, {sensor.first_image});
  CameraSet set;
  if (is_there(sensor.extrinsics) && read_matrix_file(InputFile(sensor.extrinsics)) != glm::dmat4(1.0))
    add_warning(set, sensor.extrinsics, "it is not the identity, and is not applied");
  std::vector<std::string> lost;
  try {
    const Camera camera = Camera::from_intrinsics(size, intrinsics_of(k, options.pixel_center.value_or(0)));
    warn_unless_centered(set, current, camera);
    for (const fs::path& path : poses) {
      current = path;
      const glm::dmat4 pose = read_matrix_file(InputFile(path));
      (is_finite(pose) ? set.names : lost).push_back(path.stem().string());
      if (is_finite(pose)) set.cameras.push_back(with_opencv_pose(camera, pose));
    }
  } catch (const InvalidArgument& error) {
    throw FileError(current, error.what());
  }
  if (!lost.empty()) {
    add_warning(set, folder,
                "tracking was lost in " + std::to_string(lost.size()) +
                    " frames, which are skipped; the first is " + lost[0]);
  }
  return set;
}

}  // namespace rastrum::io
