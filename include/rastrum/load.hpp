#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "rastrum/camera.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

struct LoadOptions {
  /// A model may refer to regular files below its folder's parent, and below these folders.
  std::vector<std::filesystem::path> allowed_folders;
  /// False does not decode the textures that only colour needs.
  bool textures = true;
  int threads = 0;         ///< 0 is one for each core that the process may use
  bool properties = true;  ///< false leaves out the meshes' vertex_properties and face_properties
};

/// Reads PLY, OBJ, STL, OFF, glTF, 3MF, XYZ, PTS, PCD and LAS, also in gzip; and, in a child process, what
/// Assimp reads if rastrum was built with it. Vertices and triangles keep the file's order. Throws FileError;
/// what is merely missing goes to Scene::warnings().
RASTRUM_API Scene load_scene(const std::filesystem::path& path, const LoadOptions& options = {});

/// Reads a PNG, JPEG, WebP, TIFF, BMP, TGA, GIF or PNM picture, as for a texture. Throws FileError.
RASTRUM_API Image<Color> load_image(const std::filesystem::path& path);

/// Reads a list of whole numbers of any type from a .npy file, for RenderOptions::label_values. Throws
/// FileError.
RASTRUM_API std::vector<std::int32_t> load_labels(const std::filesystem::path& path);

struct CameraFileOptions {
  /// The image size, for files that give none.
  std::optional<Size> size;
  /// Overrides the format's own Intrinsics::pixel_center.
  std::optional<double> pixel_center;
  /// The mesh is in the frame that the poses had before nerfstudio's `applied_transform`.
  bool undo_applied_transform = false;
};

/// Calibrated views: names[i] belongs to cameras[i].
struct CameraSet {
  std::vector<Camera> cameras;
  /// Each image's name without its extension, sub-folders kept. It is the file's text: check it before
  /// you make a path of it.
  std::vector<std::string> names;
  std::vector<std::string> warnings;
};

/// Reads a COLMAP model, transforms.json, Open3D, ScanNet or BOP file or folder, recognised by content.
/// Throws FileError.
RASTRUM_API CameraSet load_cameras(const std::filesystem::path& path, const CameraFileOptions& options = {});

}  // namespace rastrum
