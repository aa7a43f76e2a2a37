// Open3D's PinholeCameraIntrinsic, PinholeCameraParameters and PinholeCameraTrajectory.

#include <glm/gtc/type_ptr.hpp>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum {
namespace io {
namespace {

Camera open3d_camera(const Json& intrinsic, const CameraFileOptions& options) {
  const glm::dmat3 k = glm::make_mat3(numbers_of(intrinsic, "intrinsic_matrix", {9}).data());
  return Camera::from_intrinsics(size_of(intrinsic), intrinsics_of(k, options.pixel_center.value_or(0)));
}

}  // namespace

MaybeCameras read_open3d(JsonCameras& json) {
  if (!json.root.contains("parameters") && !json.root.contains("extrinsic")) return std::nullopt;
  CameraSet set;
  const bool is_trajectory = json.root.contains("parameters");
  for (const Json& view : is_trajectory ? json.root["parameters"] : Json::array({json.root})) {
    const std::string index = std::to_string(set.cameras.size());
    if (is_trajectory) json.place = "parameters[" + index + "]: ";
    add_view(set,
             open3d_camera(field(view, "intrinsic"), json.options)
                 .with_opencv_extrinsics(glm::make_mat4(numbers_of(view, "extrinsic", {16}).data())),
             is_trajectory ? index : json.file.path().stem().string());
  }
  return set;
}

}  // namespace io

Camera load_intrinsics(const std::filesystem::path& path, double pixel_center) {
  const io::InputFile file(path);
  const CameraFileOptions options{.pixel_center = pixel_center};
  return io::JsonCameras{file, options, io::parse_json(io::Text(file))}.read(
      [](const io::JsonCameras& json) { return io::open3d_camera(json.root, json.options); });
}

}  // namespace rastrum
