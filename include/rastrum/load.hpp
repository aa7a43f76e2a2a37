#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "rastrum/camera.hpp"
#include "rastrum/raster.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

struct LoadOptions {
  /// A model may refer to regular files below its folder's parent, and below these folders.
  std::vector<std::filesystem::path> allowed_folders;
  /// False does not decode the textures that only colour needs.
  bool textures = true;
  int threads = 0;         ///< 0 is one for each core that the process may use
  bool properties = true;  ///< false leaves out the meshes' vertex_properties and face_properties
  /// Keeps a PLY's coordinates, if they are doubles, as the vertex properties "x", "y" and "z" too. Needs
  /// `properties`.
  bool exact_positions = false;
  /// Reads all of a prepared file now, and checks it. Otherwise each block is checked when it is first used.
  bool verify = false;
};

/// Reads PLY, OBJ, STL, OFF, glTF, 3MF, XYZ, PTS, PCD and LAS, also in gzip; and, in a child process, what
/// Assimp reads if rastrum was built with it. Vertices and triangles keep the file's order. Throws FileError;
/// what is merely missing goes to Scene::warnings(). A file of prepare() is mapped and not read, and must not
/// be changed in place while the scene lasts. Any later call that meets a damaged part of it throws
/// FileError.
RASTRUM_API Scene load_scene(const std::filesystem::path& path, const LoadOptions& options = {});

/// Reads a PNG, JPEG, WebP, TIFF, BMP, TGA, GIF or PNM picture, as for a texture. Throws FileError.
RASTRUM_API Image<Color> load_image(const std::filesystem::path& path);

/// What the numbers of an image file are taken for.
enum class RasterKind {
  numbers,  ///< as they are: a .npy of (H, W) or (H, W, C), or a picture's own channels, in 16 bits if a PNG
            ///< or PNM has them
  colors,   ///< a picture's sRGB bytes, in four channels with alpha
  labels,   ///< one channel: as numbers, but the indices of a PNG with a palette
};

/// Reads an image as it is stored, whatever its EXIF orientation. The result owns its numbers. Throws
/// FileError.
RASTRUM_API Raster load_raster(const std::filesystem::path& path, RasterKind kind = RasterKind::numbers);

/// What an image file's header says.
struct RasterHeader {
  Size size;
  int orientation = 1;  ///< of a JPEG's or PNG's EXIF: 1 is upright, and from 5 a viewer swaps the sides
};

/// Throws FileError.
RASTRUM_API RasterHeader load_raster_header(const std::filesystem::path& path);

/// Reads a list of whole numbers of any type from a .npy file, for RenderOptions::label_values. Throws
/// FileError.
RASTRUM_API std::vector<std::int32_t> load_labels(const std::filesystem::path& path);

/// Which of a scanner's cameras.
enum class Sensor {
  automatic,  ///< the one whose images have the size asked for, else depth
  color,
  depth,
};

struct CameraFileOptions {
  /// The image size, for files that give none.
  std::optional<Size> size;
  /// Overrides the format's own Intrinsics::pixel_center.
  std::optional<double> pixel_center;
  /// The mesh is in the frame that the poses had before CameraSet::applied_transform.
  bool undo_applied_transform = false;
  /// The size, intrinsics and lens of every view, for files that hold poses alone.
  std::optional<Camera> calibration{};
  Sensor sensor = Sensor::automatic;  ///< for ScanNet
};

/// Calibrated views: names[i] belongs to cameras[i].
struct CameraSet {
  std::vector<Camera> cameras;
  /// Each image's name without its extension, sub-folders kept. It is the file's text: check it before
  /// you make a path of it.
  std::vector<std::string> names;
  std::vector<std::string> warnings;
  /// The file that held the poses, or their folder if each has its own.
  std::filesystem::path source{};
  /// To these cameras' world from the frame that their poses had first: nerfstudio's `applied_transform`, or
  /// that of a Metashape chunk.
  glm::dmat4 applied_transform{1.0};
  /// For each view, SaveOptions::depth_scale of the dataset's own depth images. Empty if it does not say.
  std::vector<double> depth_scales{};
  /// False if the file gives no poses, so that the cameras stand at the origin.
  bool posed = true;
};

/// Reads a file of cameras, recognised by content, or finds one in a project's folder: docs/cameras.md lists
/// the formats. Throws FileError, and InvalidArgument for an option that the format needs or cannot take.
RASTRUM_API CameraSet load_cameras(const std::filesystem::path& path, const CameraFileOptions& options = {});

/// Reads Open3D's JSON of intrinsics alone, as a camera at the origin. Throws FileError.
RASTRUM_API Camera load_intrinsics(const std::filesystem::path& path, double pixel_center = 0);

/// Reads what takes a model into the world of `views`: 12 or 16 numbers row by row, or nerfstudio's
/// dataparser_transforms.json, which is undone. Throws FileError.
RASTRUM_API glm::dmat4 load_transform(const std::filesystem::path& path, const CameraSet& views = {});

/// An object in one view.
struct ObjectPose {
  int object = 0;             ///< the number of its model
  glm::dmat4 transform{1.0};  ///< model to world
};

/// Reads BOP's scene_gt.json: for each of `views`, by its name, its objects in the file's order. Throws
/// FileError, also if a view is missing.
RASTRUM_API std::vector<std::vector<ObjectPose>> load_object_poses(const std::filesystem::path& path,
                                                                   const CameraSet& views);

}  // namespace rastrum
