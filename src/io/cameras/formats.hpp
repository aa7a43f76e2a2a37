#pragma once

// The readers of camera files, and the table from which one is chosen. Each throws FileError.

#include "io/text.hpp"
#include "rastrum/load.hpp"

namespace rastrum::io {

struct JsonCameras;

/// None if the input is not of the reader's format.
using MaybeCameras = std::optional<CameraSet>;

/// All but the first two may be null.
struct CameraFormat {
  const char* name;
  const char* sign;  ///< by which it is known, for the message when no format fits
  MaybeCameras (*from_folder)(const std::filesystem::path&, const CameraFileOptions&);
  MaybeCameras (*from_file)(const InputFile&, const CameraFileOptions&);
  MaybeCameras (*from_json)(JsonCameras&);
  const char* json_name;  ///< of its file in a folder
};

/// Any of the formats in JSON, by content.
CameraSet read_json_cameras(const InputFile& file, const CameraFileOptions& options);

/// Text or binary, by content.
CameraSet read_colmap(const InputFile& cameras, const InputFile& images, const CameraFileOptions& options);
MaybeCameras read_colmap_folder(const std::filesystem::path& folder, const CameraFileOptions& options);
/// From either of its two files.
MaybeCameras read_colmap_file(const InputFile& file, const CameraFileOptions& options);
MaybeCameras read_scannet(const std::filesystem::path& folder, const CameraFileOptions& options);
MaybeCameras read_transforms(JsonCameras& json);
MaybeCameras read_open3d(JsonCameras& json);
MaybeCameras read_bop(JsonCameras& json);

void add_view(CameraSet& set, const Camera& camera, std::string name);

/// False too if that cannot be told.
bool is_there(const std::filesystem::path& path);

/// Sixteen numbers, row by row.
glm::dmat4 read_matrix_file(const InputFile& file);

/// An image's path as a view's name: with forward slashes, and without its extension or a leading "./".
std::string view_name(std::string_view image);

/// The size of the first of `images` that exists, unless the options give one.
Size size_for(const std::filesystem::path& file, const CameraFileOptions& options,
              std::initializer_list<std::filesystem::path> images);

}  // namespace rastrum::io
