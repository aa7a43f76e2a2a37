// Trajectories without intrinsics, camera to world with OpenCV's axes. The count of numbers on the first line
// tells the kind.

#include "io/cameras/formats.hpp"

namespace rastrum::io {
namespace {

/// A .log's line of three integers is followed by the four rows of a matrix.
constexpr std::size_t redwood_columns = 3, tum_columns = 8, kitti_columns = 12, replica_columns = 16;

/// 0 if the first line holds anything else.
std::size_t count_leading_numbers(const InputFile& file) {
  const Text start(start_of(file));
  Cursor cursor(start);
  std::size_t count = 0;
  double value = 0;
  for (cursor.next_content(); cursor.more(); ++count) {
    if (!start.parse_odd_number(cursor.word(), value)) return 0;
  }
  return count;
}

void read_row(Cursor& cursor, std::size_t count, std::vector<double>& numbers) {
  for (std::size_t i = 0; i < count; ++i) numbers.push_back(cursor.number());
  if (cursor.more()) cursor.fail("the line has more than " + std::to_string(count) + " numbers");
}

glm::dmat4 read_pose(Cursor& cursor, std::size_t columns) {
  std::vector<double> n;
  read_row(cursor, columns, n);
  if (columns == tum_columns)
    return rigid_motion(rotation_of_quaternion(n[7], n[4], n[5], n[6]), {n[1], n[2], n[3]});
  if (columns == redwood_columns) {
    n.clear();
    for (int row = 0; row < 4; ++row) {
      cursor.next_content();
      read_row(cursor, 4, n);
    }
  }
  return matrix_of_rows(n);
}

}  // namespace

MaybeCameras read_pose_list(const InputFile& file, const CameraFileOptions& options) {
  const std::size_t columns = count_leading_numbers(file);
  if (columns != redwood_columns && columns != tum_columns && columns != kitti_columns &&
      columns != replica_columns)
    return std::nullopt;
  if (!options.calibration)
    file.fail(
        "it holds poses alone: give --intrinsics fx,fy,cx,cy and --size WxH, or Open3D's file of intrinsics "
        "to --intrinsics");
  const Text text(file);
  CameraSet set;
  for (Cursor cursor(text); cursor.next_content();) {
    const std::string name =
        columns == tum_columns ? to_utf8(Cursor(cursor).word()) : std::to_string(set.cameras.size());
    try {
      add_view(set, with_opencv_pose(*options.calibration, read_pose(cursor, columns)), name);
    } catch (const InvalidArgument& error) {
      cursor.fail(error.what());
    }
  }
  text.require_clear_commas();
  return set;
}

}  // namespace rastrum::io
