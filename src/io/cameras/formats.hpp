#pragma once

// The readers of camera files. Each throws FileError, and gives none if the input is not of its format.

#include "io/cameras/views.hpp"

namespace rastrum::io {

struct JsonCameras;

using MaybeCameras = std::optional<CameraSet>;

/// Any of the formats, by content.
CameraSet read_cameras(const InputFile& file, const CameraFileOptions& options);

/// The first bytes of a file, to tell its format by.
InputFile start_of(const InputFile& file);

/// Text or binary, by content.
CameraSet read_colmap(const InputFile& cameras, const InputFile& images, const CameraFileOptions& options);
MaybeCameras read_colmap_folder(const std::filesystem::path& folder, const CameraFileOptions& options);
/// From either of its two files.
MaybeCameras read_colmap_file(const InputFile& file, const CameraFileOptions& options);
MaybeCameras read_scannet(const std::filesystem::path& folder, const CameraFileOptions& options);
MaybeCameras read_mvsnet_folder(const std::filesystem::path& folder, const CameraFileOptions& options);
MaybeCameras read_mvsnet_file(const InputFile& file, const CameraFileOptions& options);
MaybeCameras read_metashape(const InputFile& file, const CameraFileOptions& options);
MaybeCameras read_pose_list(const InputFile& file, const CameraFileOptions& options);
MaybeCameras read_transforms(JsonCameras& json);
MaybeCameras read_open3d(JsonCameras& json);
MaybeCameras read_bop(JsonCameras& json);
MaybeCameras read_opensfm(JsonCameras& json);
MaybeCameras read_meshroom(JsonCameras& json);
MaybeCameras read_splat_cameras(JsonCameras& json);

/// Twelve or sixteen numbers, row by row.
glm::dmat4 read_matrix_file(const InputFile& file);

/// As the functions of load.hpp.
glm::dmat4 read_transform(const InputFile& file, const CameraSet& views);
std::vector<std::vector<ObjectPose>> read_object_poses(const InputFile& file, const CameraSet& views);

}  // namespace rastrum::io
