// cameras.sfm of Meshroom and AliceVision.

#include <glm/matrix.hpp>

#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {
namespace {

using SfmVersion = std::vector<double>;

std::string sfm_id(const Json& object, const char* key) {
  const Json& id = field(object, key);
  return id.is_string() ? id.get<std::string>() : id.dump();
}

glm::dvec2 sfm_focal_lengths(const Json& camera, const SfmVersion& version) {
  if (version < SfmVersion{1, 2, 2}) {
    const std::vector<double> pixels = numbers_of(camera, "pxFocalLength", {1, 2});
    return {pixels.front(), pixels.back()};
  }
  const double focal =
      number_at(camera, "focalLength") * number_at(camera, "width") / number_at(camera, "sensorWidth", 36);
  const double ratio = number_at(camera, "pixelRatio", 1);
  if (version < SfmVersion{1, 2, 5}) return {focal, focal / ratio};
  return version < SfmVersion{1, 2, 11} ? glm::dvec2(focal, focal * ratio) : glm::dvec2(focal / ratio, focal);
}

Lens sfm_lens(const Json& camera) {
  std::string type = field(camera, "type").get<std::string>();
  if (type == "pinhole") type = camera.value("distortionType", "none");
  if (const std::string other = camera.value("undistortionType", "none"); other != "none")
    throw InvalidArgument("the undistortion type " + quote(other) + " is not supported");
  const auto k = [&](std::size_t count) {
    std::vector<double> all = is_set(camera, "distortionParams")
                                  ? numbers_of(camera, "distortionParams", {count})
                                  : std::vector<double>();
    all.resize(5);
    return all;
  };
  if (type == "none") return {};
  if (type == "radial1" || type == "radialk1") return {.radial = {k(1)[0]}};
  if (type == "radial3" || type == "radialk3" || type == "brown") {
    const std::vector<double> c = k(type == "brown" ? 5 : 3);
    return {.radial = {c[0], c[1], c[2]}, .tangential = {c[3], c[4]}};
  }
  if (type == "fisheye4" || type == "fisheye")
    return Lens::opencv_fisheye(std::span<const double>(k(4)).first(4));
  if (type == "fisheye1") return {.model = LensModel::fov, .omega = k(1)[0]};
  throw InvalidArgument("the camera type " + quote(type) + " is not supported");
}

Camera sfm_camera(const Json& camera, const SfmVersion& version, const CameraFileOptions& options) {
  const Size size = size_of(camera);
  const Lens lens = sfm_lens(camera);
  const glm::dvec2 focal = sfm_focal_lengths(camera, version);
  const std::vector<double> point = numbers_of(camera, "principalPoint", {2});
  const double middle = version < SfmVersion{1, 2, 1} ? 0 : 0.5;
  return Camera::from_intrinsics(size,
                                 {focal.x, focal.y, point[0] + middle * size.width,
                                  point[1] + middle * size.height, 0, options.pixel_center.value_or(0)},
                                 lens);
}

/// World to camera. The rotation is stored column by column.
glm::dmat4 sfm_extrinsics(const Json& pose) {
  const glm::dmat3 rotation = glm::transpose(matrix3_at(pose, "rotation"));
  return rigid_motion(rotation, -(rotation * vector_at(pose, "center")));
}

/// The entries of a list by their ids. An empty list is written as an empty string.
std::map<std::string, const Json*> sfm_index(const Json& root, const char* list, const char* key) {
  std::map<std::string, const Json*> entries;
  if (!root.contains(list) || !root[list].is_array()) return entries;
  for (const Json& entry : root[list]) entries[sfm_id(entry, key)] = &entry;
  return entries;
}

/// From the pose that a view names to its own. None if its place in its rig is unknown.
std::optional<glm::dmat4> sfm_rig_offset(const Json& view, const std::map<std::string, const Json*>& rigs) {
  if (!view.contains("rigId") || !view.contains("isPoseIndependant")) return glm::dmat4(1.0);
  if (const std::string own = sfm_id(view, "isPoseIndependant"); own == "true" || own == "1")
    return glm::dmat4(1.0);
  const auto rig = rigs.find(sfm_id(view, "rigId"));
  if (rig == rigs.end()) return std::nullopt;
  const Json& sub_pose =
      field(*rig->second, "subPoses").at(pixels_of(number_at(view, "subPoseId"), "subPoseId"));
  if (sub_pose.value("status", "") == "uninitialized") return std::nullopt;
  return sfm_extrinsics(field(sub_pose, "pose"));
}

}  // namespace

MaybeCameras read_meshroom(JsonCameras& json) {
  if (!json.root.contains("views") || !json.root.contains("version")) return std::nullopt;
  const SfmVersion version = numbers_of(json.root, "version", {3});
  CameraTable cameras;
  for (const auto& entry : sfm_index(json.root, "intrinsics", "intrinsicId"))
    cameras.define(entry.first, [&] { return sfm_camera(*entry.second, version, json.options); });
  const auto poses = sfm_index(json.root, "poses", "poseId"), rigs = sfm_index(json.root, "rigs", "rigId");
  CameraSet set;
  std::vector<std::string> unposed;
  for (const Json& view : json.root["views"]) {
    // The paths are absolute, on the machine that made the file.
    std::string name = view_name(field(view, "path").get<std::string>());
    name.erase(0, name.rfind('/') + 1);
    if (name.empty()) name = sfm_id(view, "viewId");
    json.place = "view " + quote(name) + ": ";
    const auto pose = view.contains("poseId") ? poses.find(sfm_id(view, "poseId")) : poses.end();
    const std::optional<glm::dmat4> offset = sfm_rig_offset(view, rigs);
    if (pose == poses.end() || !offset) {
      unposed.push_back(name);
      continue;
    }
    const glm::dmat4 extrinsics = *offset * sfm_extrinsics(field(field(*pose->second, "pose"), "transform"));
    add_view(set, cameras.at(sfm_id(view, "intrinsicId")).with_opencv_extrinsics(extrinsics), name);
  }
  warn_of_skipped(set, json.file.path(), unposed, "have no pose");
  if (version >= SfmVersion{1, 2, 3}) {
    add_warning(
        set, json.file.path(),
        "Meshroom has negated y and z of its meshes since 2022, and not of these poses. Such a mesh needs "
        "--transform 1,0,0,0,0,-1,0,0,0,0,-1,0");
  }
  return set;
}

}  // namespace rastrum::io
