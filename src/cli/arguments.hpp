#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rastrum/rastrum.hpp"

namespace rastrum::cli {

enum class Command { none, render, lift, info, bench, devices, selftest, prepare };

struct CameraArguments {
  std::optional<glm::dvec3> eye, target;
  glm::dvec3 up{0, 1, 0};
  std::optional<Size> size;
  double fov = 40;  ///< degrees
  std::optional<double> hfov;
  std::vector<double> frustum, ortho, intrinsics, distortion;
  std::filesystem::path intrinsics_file;
  bool fisheye = false;
  bool equirectangular = false;
  std::optional<double> pixel_center, near, far;
  double scale = 1;
  bool undistort = false;
  std::filesystem::path file;
  bool undo_applied_transform = false;
  int turntable = 0;
  Sensor sensor = Sensor::automatic;

  bool is_calibrated() const { return !intrinsics.empty() || !intrinsics_file.empty(); }
};

/// How the models get into the cameras' world.
struct Placement {
  double scale = 1;
  glm::dmat4 transform{1.0};
  std::filesystem::path file;  ///< of the transform, until that is read

  glm::dmat4 matrix() const { return transform * glm::dmat4(glm::dmat3(scale)); }
};

struct ObjectArguments {
  std::filesystem::path poses;
  std::string whole_masks, visible_masks;  ///< path patterns

  bool has_masks() const { return !whole_masks.empty() || !visible_masks.empty(); }
};

struct LiftArguments {
  std::string images, labels, weights;  ///< path patterns
  std::filesystem::path output;
  LiftOptions options;
  std::optional<int> ignored_label;
  bool skip_missing = false;
};

struct PrepareArguments {
  std::filesystem::path output, temp;
  std::size_t memory = 0;  ///< bytes
};

struct Arguments {
  Command command = Command::none;  ///< none if help or the version was printed
  std::vector<std::filesystem::path> meshes;
  LoadOptions load;
  Placement placement;
  ObjectArguments objects;
  CameraArguments camera;
  std::map<Layer, std::string> outputs;  ///< path patterns
  std::optional<double> depth_scale;
  RenderOptions render;
  std::string label_from;  ///< a property, or a .npy file
  LiftArguments lift;
  PrepareArguments prepare;
  RendererOptions renderer;
  bool skip_existing = false;
  bool quiet = false;
  bool json = false;
  int frames = 20;
  Layer timed_layers = Layer::depth | Layer::ids;
  std::filesystem::path report;
  double report_scale = 1;
  bool split_mesh = false;
  bool timing = false;

  /// Whether no output is named, so that a picture is made.
  bool wants_default_output() const { return outputs.empty() && !objects.has_masks(); }
  bool has_label_file() const { return label_from.ends_with(".npy") || label_from.ends_with(".NPY"); }
};

/// Both throw InvalidArgument for a wrong call. The second is rastrum-mpi's: `lift`, or the flags of `render`
/// and --split.
Arguments parse_arguments(int count, const char* const* words);
Arguments parse_mpi_arguments(int count, const char* const* words, bool prints_help);

}  // namespace rastrum::cli
