#pragma once

// The readers of camera files. Each throws FileError.

#include "io/text.hpp"
#include "rastrum/load.hpp"

namespace rastrum::io {

/// Text or binary, by content.
CameraSet read_colmap(const InputFile& cameras, const InputFile& images, const CameraFileOptions& options);

/// transforms.json, Open3D or BOP, by content.
CameraSet read_json_cameras(const InputFile& file, const CameraFileOptions& options);

/// A folder that holds pose/ and intrinsic/.
CameraSet read_scannet(const std::filesystem::path& folder, const CameraFileOptions& options);

/// Sixteen numbers, row by row.
glm::dmat4 read_matrix_file(const InputFile& file);

/// An image's path as a view's name: with forward slashes, and without its extension or a leading "./".
std::string view_name(std::string_view image);

/// The size of the first of `images` that exists, unless the options give one.
Size size_for(const std::filesystem::path& file, const CameraFileOptions& options,
              std::initializer_list<std::filesystem::path> images);

}  // namespace rastrum::io
