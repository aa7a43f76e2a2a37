#include <algorithm>
#include <cmath>
#include <glm/matrix.hpp>

#include "checks.hpp"
#include "io/cameras/formats.hpp"

namespace rastrum::io {
namespace {

namespace fs = std::filesystem;

/// In the order of their numbers.
std::vector<fs::path> list_poses(const fs::path& folder) {
  std::vector<fs::path> poses;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    if (extension_of(entry->path()) == ".txt" && !entry->path().filename().string().starts_with('.'))
      poses.push_back(entry->path());
  }
  if (error) throw FileError(folder, "cannot be listed: " + error.message());
  std::ranges::sort(poses, {},
                    [](const fs::path& path) { return std::pair(path.native().size(), path.native()); });
  return poses;
}

bool is_finite(const glm::dmat4& matrix) {
  const glm::dvec4 sum = matrix[0] + matrix[1] + matrix[2] + matrix[3];
  return std::isfinite(sum.x + sum.y + sum.z + sum.w);
}

}  // namespace

glm::dmat4 read_matrix_file(const InputFile& file) {
  const Text text(file);
  Cursor cursor(text);
  glm::dmat4 matrix(1.0);
  for (int i = 0; i < 16; ++i) {
    cursor.next_content();
    matrix[i % 4][i / 4] = cursor.number();
  }
  if (cursor.next_content()) cursor.fail("a 4x4 matrix has only 16 numbers");
  text.require_clear_commas();
  return matrix;
}

MaybeCameras read_scannet(const fs::path& folder, const CameraFileOptions& options) {
  if (!is_there(folder / "pose") || !is_there(folder / "intrinsic")) return std::nullopt;
  const std::vector<fs::path> poses = list_poses(folder / "pose");
  if (poses.empty()) return CameraSet{};
  fs::path current = folder / "intrinsic" / "intrinsic_depth.txt";
  const glm::dmat4 k = read_matrix_file(InputFile(current));
  const Size size = size_for(folder, options, {(folder / "depth" / poses[0].stem()).concat(".png")});
  CameraSet set;
  std::vector<std::string> lost;
  try {
    const Camera camera = Camera::from_intrinsics(size, intrinsics_of(k, options.pixel_center.value_or(0)));
    for (const fs::path& path : poses) {
      current = path;
      const glm::dmat4 pose = read_matrix_file(InputFile(path));
      (is_finite(pose) ? set.names : lost).push_back(path.stem().string());
      if (is_finite(pose))
        set.cameras.push_back(camera.with_opengl_pose({pose[0], -pose[1], -pose[2], pose[3]}));
    }
  } catch (const InvalidArgument& error) {
    throw FileError(current, error.what());
  }
  if (!lost.empty()) {
    set.warnings.push_back(folder.string() + ": tracking was lost in " + std::to_string(lost.size()) +
                           " frames, which are skipped; the first is " + lost[0]);
  }
  return set;
}

}  // namespace rastrum::io
