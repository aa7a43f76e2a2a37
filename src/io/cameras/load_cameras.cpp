#include <algorithm>

#include "io/cameras/camera_files.hpp"
#include "io/images/image_reader.hpp"

namespace rastrum {
namespace io {
namespace {

namespace fs = std::filesystem;

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
}

std::optional<CameraSet> read_folder(const fs::path& folder, const CameraFileOptions& options) {
  for (const char* extension : {".bin", ".txt"}) {
    const fs::path cameras = (folder / "cameras").concat(extension),
                   images = (folder / "images").concat(extension);
    if (is_there(cameras) && is_there(images))
      return read_colmap(InputFile(cameras), InputFile(images), options);
  }
  if (is_there(folder / "pose") && is_there(folder / "intrinsic")) return read_scannet(folder, options);
  for (const char* name : {"transforms.json", "scene_camera.json"}) {
    if (is_there(folder / name)) return read_json_cameras(InputFile(folder / name), options);
  }
  return std::nullopt;
}

CameraSet read_any(const fs::path& path, const CameraFileOptions& options) {
  if (std::error_code error; fs::is_directory(path, error)) {
    const fs::path own = fs::canonical(path, error);
    for (const fs::path& folder : {path, path / "0", path / "sparse", path / "sparse" / "0",
                                   own.filename() == "pose" ? own.parent_path() : path}) {
      if (auto set = read_folder(folder, options)) return std::move(*set);
    }
    throw FileError(path,
                    "the folder holds no cameras: expected COLMAP's cameras and images files, ScanNet's "
                    "pose/ and intrinsic/, transforms.json or scene_camera.json");
  }
  const InputFile file(path);
  const Text start(InputFile(path, file.bytes().substr(0, 4096)));
  if (Cursor cursor(start); cursor.next_content() && cursor.accept('{'))
    return read_json_cameras(file, options);
  if (path.stem() == "cameras" || path.stem() == "images") {
    const auto sibling = [&](const char* stem) {
      return InputFile((path.parent_path() / stem).concat(path.extension().string()));
    };
    return read_colmap(sibling("cameras"), sibling("images"), options);
  }
  file.fail(
      "it is no camera file: expected a COLMAP or ScanNet folder, or the JSON of NeRF, nerfstudio, Open3D or "
      "BOP");
}

}  // namespace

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

}  // namespace io

CameraSet load_cameras(const std::filesystem::path& path, const CameraFileOptions& options) {
  CameraSet set = io::read_any(path, options);
  if (set.cameras.empty()) throw FileError(path, "it has no view with a pose");
  return set;
}

}  // namespace rastrum
