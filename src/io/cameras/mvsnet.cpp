// MVSNet's cams/00000000_cam.txt: a file for each view.

#include <glm/matrix.hpp>

#include "checks.hpp"
#include "io/cameras/formats.hpp"

namespace rastrum::io {
namespace {

constexpr std::string_view mvsnet_ending = "_cam.txt";

std::vector<double> numbers_under(Cursor& cursor, std::string_view heading, std::size_t count) {
  if (!cursor.next_content() || !is_word(cursor.word(), heading))
    cursor.fail("expected the word " + quote(heading));
  std::vector<double> numbers(count);
  for (double& number : numbers) {
    cursor.next_content();
    number = cursor.number();
  }
  return numbers;
}

void add_mvsnet_view(CameraSet& set, const InputFile& file, const CameraFileOptions& options) {
  const Text text(file);
  Cursor cursor(text);
  const glm::dmat4 extrinsics = matrix_of_rows(numbers_under(cursor, "extrinsic", 16));
  const std::vector<double> k = numbers_under(cursor, "intrinsic", 9);
  text.require_clear_commas();
  std::string name = file.path().filename().string();
  name = lower_case(name).ends_with(mvsnet_ending) ? name.substr(0, name.size() - mvsnet_ending.size())
                                                   : file.path().stem().string();
  const std::filesystem::path folder = file.path().parent_path(), scan = folder / "..";
  const Size size = size_for(file.path(), options,
                             {scan / "images" / (name + ".jpg"), scan / "images" / (name + ".png"),
                              scan / "blended_images" / (name + ".jpg")});
  try {
    const glm::dmat3 columns(k[0], k[3], k[6], k[1], k[4], k[7], k[2], k[5], k[8]);
    const Camera camera =
        Camera::from_intrinsics(size, intrinsics_of(columns, options.pixel_center.value_or(0.5)));
    warn_unless_centered(set, folder.empty() ? file.path() : folder, camera);
    add_view(set, camera.with_opencv_extrinsics(extrinsics), name);
  } catch (const InvalidArgument& error) {
    file.fail(error.what());
  }
}

}  // namespace

MaybeCameras read_mvsnet_folder(const std::filesystem::path& folder, const CameraFileOptions& options) {
  CameraSet set;
  for (const std::filesystem::path& path : list_folder(folder, mvsnet_ending))
    add_mvsnet_view(set, InputFile(path), options);
  return set.cameras.empty() ? MaybeCameras() : std::move(set);
}

MaybeCameras read_mvsnet_file(const InputFile& file, const CameraFileOptions& options) {
  const Text start(start_of(file));
  if (Cursor cursor(start); !cursor.next_content() || !is_word(cursor.word(), "extrinsic"))
    return std::nullopt;
  CameraSet set;
  add_mvsnet_view(set, file, options);
  return set;
}

}  // namespace rastrum::io
