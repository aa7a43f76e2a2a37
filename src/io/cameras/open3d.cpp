// Open3D's PinholeCameraParameters and PinholeCameraTrajectory.

#include <glm/gtc/type_ptr.hpp>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {

MaybeCameras read_open3d(JsonCameras& json) {
  if (!json.root.contains("parameters") && !json.root.contains("extrinsic")) return std::nullopt;
  CameraSet set;
  const bool is_trajectory = json.root.contains("parameters");
  for (const Json& view : is_trajectory ? json.root["parameters"] : Json::array({json.root})) {
    const std::string index = std::to_string(set.cameras.size());
    if (is_trajectory) json.place = "parameters[" + index + "]: ";
    const Json& intrinsic = field(view, "intrinsic");
    const Size size{pixels_of(number_of(field(intrinsic, "width"), "width"), "width"),
                    pixels_of(number_of(field(intrinsic, "height"), "height"), "height")};
    add_view(set,
             opencv_camera(json.options, size,
                           glm::make_mat3(numbers_of(intrinsic, "intrinsic_matrix", {9}).data()),
                           glm::make_mat4(numbers_of(view, "extrinsic", {16}).data())),
             is_trajectory ? index : json.file.path().stem().string());
  }
  return set;
}

}  // namespace rastrum::io
