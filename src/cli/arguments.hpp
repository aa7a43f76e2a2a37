#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rastrum/rastrum.hpp"

namespace rastrum::cli {

enum class Command { none, render, info, bench, devices, selftest };

struct CameraArguments {
  std::optional<glm::dvec3> eye, target;
  glm::dvec3 up{0, 1, 0};
  std::optional<Size> size;
  double fov = 40;  ///< degrees
  std::optional<double> hfov;
  std::vector<double> frustum, ortho, intrinsics, distortion;
  bool fisheye = false;
  bool equirectangular = false;
  std::optional<double> pixel_center, near, far;
  double scale = 1;
  bool undistort = false;
  std::filesystem::path file;
  bool undo_applied_transform = false;
  int turntable = 0;
};

struct Arguments {
  Command command = Command::none;  ///< none if help or the version was printed
  std::vector<std::filesystem::path> meshes;
  LoadOptions load;
  CameraArguments camera;
  std::map<Layer, std::string> outputs;  ///< path patterns
  SaveOptions save;
  RenderOptions render;
  std::string label_from;  ///< a property, or a .npy file
  RendererOptions renderer;
  bool skip_existing = false;
  bool quiet = false;
  bool json = false;
  int frames = 20;
  Layer timed_layers = Layer::depth | Layer::ids;
  bool split_mesh = false;
  bool timing = false;

  bool has_label_file() const { return label_from.ends_with(".npy") || label_from.ends_with(".NPY"); }
};

/// Both throw InvalidArgument for a wrong call. The second is rastrum-mpi's: the flags of `render`, and
/// --split.
Arguments parse_arguments(int count, const char* const* words);
Arguments parse_mpi_arguments(int count, const char* const* words, bool prints_help);

}  // namespace rastrum::cli
