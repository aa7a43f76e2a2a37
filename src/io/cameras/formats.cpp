#include "io/cameras/formats.hpp"

#include <algorithm>

#include "io/cameras/json_cameras.hpp"
#include "io/images/image_reader.hpp"

namespace rastrum {
namespace io {
namespace {

namespace fs = std::filesystem;

/// The first that fits wins.
constexpr std::array camera_formats{
    CameraFormat{"COLMAP", "the files cameras and images", read_colmap_folder, read_colmap_file},
    CameraFormat{"ScanNet", "the folders pose/ and intrinsic/", read_scannet},
    CameraFormat{"NeRF or nerfstudio", "transforms.json, with the key frames", nullptr, nullptr,
                 read_transforms, "transforms.json"},
    CameraFormat{"Open3D", "JSON with the key extrinsic or parameters", nullptr, nullptr, read_open3d},
    CameraFormat{"BOP", "scene_camera.json, with the key cam_K", nullptr, nullptr, read_bop,
                 "scene_camera.json"},
};

std::string expected_formats() {
  std::string list;
  for (const CameraFormat& format : camera_formats)
    list += std::string(list.empty() ? "expected " : "; or ") + format.name + " (" + format.sign + ")";
  return list;
}

CameraSet read_folder(const fs::path& path, const CameraFileOptions& options) {
  std::error_code error;
  const fs::path own = fs::canonical(path, error);
  for (const fs::path& folder : {path, path / "0", path / "sparse", path / "sparse" / "0",
                                 own.filename() == "pose" ? own.parent_path() : path}) {
    for (const CameraFormat& format : camera_formats) {
      if (MaybeCameras set =
              format.from_folder == nullptr ? MaybeCameras() : format.from_folder(folder, options))
        return std::move(*set);
      if (format.json_name != nullptr && is_there(folder / format.json_name))
        return read_json_cameras(InputFile(folder / format.json_name), options);
    }
  }
  throw FileError(path, "the folder holds no cameras: " + expected_formats());
}

CameraSet read_file(const InputFile& file, const CameraFileOptions& options) {
  const Text start(InputFile(file.path(), file.bytes().substr(0, 4096)));
  if (Cursor cursor(start); cursor.next_content() && cursor.accept('{'))
    return read_json_cameras(file, options);
  for (const CameraFormat& format : camera_formats) {
    if (MaybeCameras set = format.from_file == nullptr ? MaybeCameras() : format.from_file(file, options))
      return std::move(*set);
  }
  file.fail("it is no camera file: " + expected_formats());
}

}  // namespace

CameraSet read_json_cameras(const InputFile& file, const CameraFileOptions& options) {
  JsonCameras json{file, options, parse_json(Text(file))};
  try {
    for (const CameraFormat& format : camera_formats) {
      if (MaybeCameras set = format.from_json == nullptr ? MaybeCameras() : format.from_json(json))
        return std::move(*set);
    }
  } catch (const InvalidArgument& error) {
    file.fail(json.place + error.what());
  } catch (const Json::exception& error) {
    file.fail(json.place + cause_of(error));
  }
  file.fail("it is no camera file: " + expected_formats());
}

void add_view(CameraSet& set, const Camera& camera, std::string name) {
  set.cameras.push_back(camera);
  set.names.push_back(std::move(name));
}

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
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

}  // namespace io

CameraSet load_cameras(const std::filesystem::path& path, const CameraFileOptions& options) {
  std::error_code error;
  CameraSet set = std::filesystem::is_directory(path, error) ? io::read_folder(path, options)
                                                             : io::read_file(io::InputFile(path), options);
  if (set.cameras.empty()) throw FileError(path, "it has no view with a pose");
  return set;
}

}  // namespace rastrum
