// reconstruction.json of OpenSfM and OpenDroneMap.

#include <glm/ext/matrix_transform.hpp>

#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {
namespace {

Lens opensfm_lens(const Json& camera, const std::string& type) {
  const auto at = [&](const char* key) { return number_at(camera, key, 0); };
  if (type == "perspective" || type == "radial" || type == "simple_radial")
    return {.radial = {at("k1"), at("k2")}};
  if (type == "brown") return {.radial = {at("k1"), at("k2"), at("k3")}, .tangential = {at("p1"), at("p2")}};
  if (type == "fisheye" || type == "fisheye_opencv")
    return {.model = LensModel::fisheye, .radial = {at("k1"), at("k2"), at("k3"), at("k4")}};
  throw InvalidArgument("the projection type " + quote(type) + " is not supported");
}

/// Lengths are in units of the image's longer side, from its middle.
Camera opensfm_camera(const Json& camera, const CameraFileOptions& options) {
  const std::string type = camera.value("projection_type", "perspective");
  const Size size = size_of(camera);
  if (type == "spherical" || type == "equirectangular") return spherical_camera(size);
  const Lens lens = opensfm_lens(camera, type);
  const double unit = std::max(size.width, size.height);
  const double focal = number_at(camera, camera.contains("focal_x") ? "focal_x" : "focal");
  return Camera::from_intrinsics(
      size,
      {unit * focal, unit * number_at(camera, "focal_y", focal),
       size.width / 2.0 + unit * number_at(camera, "c_x", 0),
       size.height / 2.0 + unit * number_at(camera, "c_y", 0), 0, options.pixel_center.value_or(0.5)},
      lens);
}

glm::dmat3 rotation_of_vector(const glm::dvec3& axis_times_angle) {
  const double angle = glm::length(axis_times_angle);
  return angle == 0 ? glm::dmat4(1.0) : glm::rotate(glm::dmat4(1.0), angle, axis_times_angle);
}

}  // namespace

MaybeCameras read_opensfm(JsonCameras& json) {
  if (!json.root.is_array() || json.root.empty() || !json.root[0].contains("shots")) return std::nullopt;
  CameraSet set;
  for (const Json& reconstruction : json.root) {
    CameraTable cameras;
    for (const auto& entry : field(reconstruction, "cameras").items())
      cameras.define(entry.key(), [&] { return opensfm_camera(entry.value(), json.options); });
    for (const auto& [name, shot] : field(reconstruction, "shots").items()) {
      json.place = "shot " + quote(name) + ": ";
      const auto key = field(shot, "camera").get<std::string>();
      add_view(set,
               cameras.at(key).with_opencv_extrinsics(rigid_motion(
                   rotation_of_vector(vector_at(shot, "rotation")), vector_at(shot, "translation"))),
               view_name(name));
    }
  }
  if (json.root.size() > 1) {
    add_warning(set, json.file.path(),
                "it has " + std::to_string(json.root.size()) +
                    " reconstructions, which share a frame only if they are georeferenced");
  }
  return set;
}

}  // namespace rastrum::io
