// The table of camera formats, and the search of a project's folder.

#include "io/cameras/formats.hpp"

#include "io/cameras/json_cameras.hpp"

namespace rastrum {
namespace io {
namespace {

namespace fs = std::filesystem;

struct CameraFormat {
  const char* name;
  MaybeCameras (*from_folder)(const fs::path&, const CameraFileOptions&) = nullptr;
  MaybeCameras (*from_file)(const InputFile&, const CameraFileOptions&) = nullptr;
  MaybeCameras (*from_json)(JsonCameras&) = nullptr;
  std::array<const char*, 3> file_names{};  ///< to look for in a folder
};

/// The first that fits wins.
constexpr std::array camera_formats{
    CameraFormat{"COLMAP", read_colmap_folder, read_colmap_file},
    CameraFormat{"ScanNet", read_scannet},
    CameraFormat{.name = "NeRF", .from_json = read_transforms, .file_names = {"transforms.json"}},
    CameraFormat{.name = "Open3D", .from_json = read_open3d},
    CameraFormat{.name = "BOP", .from_json = read_bop, .file_names = {"scene_camera.json"}},
    CameraFormat{.name = "OpenSfM", .from_json = read_opensfm, .file_names = {"reconstruction.json"}},
    CameraFormat{.name = "Meshroom", .from_json = read_meshroom, .file_names = {"cameras.sfm"}},
    CameraFormat{
        .name = "Gaussian splatting", .from_json = read_splat_cameras, .file_names = {"cameras.json"}},
    CameraFormat{.name = "Metashape", .from_file = read_metashape, .file_names = {"cameras.xml"}},
    CameraFormat{"MVSNet", read_mvsnet_folder, read_mvsnet_file},
    CameraFormat{.name = "TUM, Redwood, KITTI or Replica",
                 .from_file = read_pose_list,
                 .file_names = {"groundtruth.txt", "trajectory.log", "traj.txt"}},
};

/// Where the tools leave their cameras, below a project's folder.
constexpr std::array project_folders{"",
                                     "0",
                                     "sparse",
                                     "sparse/0",
                                     "colmap",
                                     "colmap/sparse",
                                     "colmap/sparse/0",
                                     "dense/sparse",
                                     "dslr/colmap",
                                     "nerfstudio",
                                     "opensfm",
                                     "cams",
                                     "scene"};

std::string expected_formats() {
  std::string list;
  for (const CameraFormat& format : camera_formats)
    list += (list.empty() ? "" : ", ") + std::string(format.name);
  return "rastrum reads those of " + list;
}

/// Refuses the options that the format has not applied.
CameraSet finished(const CameraFormat& format, CameraSet set, const fs::path& source,
                   const CameraFileOptions& options) {
  if (set.source.empty()) set.source = source;
  const std::string whose = set.source.string() + " is " + format.name + "'s";
  if (options.calibration && format.from_file != read_pose_list)
    throw InvalidArgument(whose + ", and has intrinsics of its own: leave --intrinsics out");
  if (options.sensor != Sensor::automatic && format.from_folder != read_scannet)
    throw InvalidArgument(whose + ", and only ScanNet has a choice of sensors: leave --sensor out");
  return set;
}

MaybeCameras read_any_file(const InputFile& file, const CameraFileOptions& options) {
  const bool is_json = starts_as_json(file);
  JsonCameras json{file, options, is_json ? parse_json(Text(file)) : Json()};
  for (const CameraFormat& format : camera_formats) {
    MaybeCameras set;
    if (is_json && format.from_json != nullptr) set = json.read(format.from_json);
    if (!is_json && format.from_file != nullptr) set = format.from_file(file, options);
    if (set) return finished(format, std::move(*set), file.path(), options);
  }
  if (json.root.contains("intrinsic_matrix"))
    file.fail("it has intrinsics and no pose: give it to --intrinsics");
  if (json.root.contains("transform") && json.root.contains("scale"))
    file.fail("it has no cameras: give it to --transform");
  return std::nullopt;
}

MaybeCameras read_one_folder(const fs::path& folder, const CameraFileOptions& options) {
  for (const CameraFormat& format : camera_formats) {
    if (MaybeCameras set =
            format.from_folder == nullptr ? MaybeCameras() : format.from_folder(folder, options))
      return finished(format, std::move(*set), folder, options);
    for (const char* name : format.file_names) {
      if (name == nullptr || !is_there(folder / name)) continue;
      if (MaybeCameras set = read_any_file(InputFile(folder / name), options)) return set;
    }
  }
  return std::nullopt;
}

std::vector<fs::path> folders_to_search(const fs::path& project) {
  std::vector<fs::path> folders;
  std::error_code error;
  if (const fs::path own = fs::canonical(project, error); own.filename() == "pose")
    folders.push_back(own.parent_path());
  for (const std::string_view below : project_folders)
    folders.push_back(below.empty() ? project : project / below);
  // Meshroom has a folder for each run, and which is meant cannot be told if there are several.
  for (const fs::path& cache : {project / "MeshroomCache", project}) {
    if (const auto runs = list_folder(cache / "StructureFromMotion", ""); runs.size() == 1)
      folders.push_back(runs[0]);
  }
  return folders;
}

CameraSet read_project(const fs::path& project, const CameraFileOptions& options) {
  for (const fs::path& folder : folders_to_search(project)) {
    if (MaybeCameras set = read_one_folder(folder, options)) return std::move(*set);
  }
  for (const char* ending : {"transforms_train.json", ".sfm", ".xml", ".log", ".json"}) {
    if (const auto files = list_folder(project, ending); !files.empty())
      throw FileError(project, "the folder holds no cameras under a usual name: name their file, such as " +
                                   files[0].string());
  }
  throw FileError(project, "the folder holds no cameras: " + expected_formats());
}

}  // namespace

InputFile start_of(const InputFile& file) { return {file.path(), file.bytes().substr(0, 1 << 14)}; }

CameraSet read_cameras(const InputFile& file, const CameraFileOptions& options) {
  MaybeCameras set = read_any_file(file, options);
  if (!set) file.fail("it is no camera file: " + expected_formats());
  return std::move(*set);
}

}  // namespace io

CameraSet load_cameras(const std::filesystem::path& path, const CameraFileOptions& options) {
  std::error_code error;
  CameraSet set = std::filesystem::is_directory(path, error) ? io::read_project(path, options)
                                                             : io::read_cameras(io::InputFile(path), options);
  if (set.cameras.empty()) throw FileError(path, "it has no view with a pose");
  return set;
}

}  // namespace rastrum
