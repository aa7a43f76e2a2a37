// scene_camera.json and scene_gt.json of the BOP benchmark.

#include <glm/matrix.hpp>
#include <map>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum {
namespace io {
namespace {

/// BOP's images are named by six digits.
std::multimap<std::string, const Json*> by_image_name(const Json& root) {
  std::multimap<std::string, const Json*> views;
  for (const auto& [key, view] : root.items())
    views.emplace(std::string(6 - std::min<std::size_t>(key.size(), 6), '0') + key, &view);
  return views;
}

ObjectPose object_pose_of(const Json& entry, const Camera& camera) {
  const double object = number_at(entry, "obj_id");
  require(object >= 0 && object < 1e9 && object == std::floor(object), "'obj_id'", "a whole number from 0",
          object);
  const glm::dmat4 pose = glm::inverse(camera.view_matrix());
  glm::dmat4 transform = glm::dmat4(pose[0], -pose[1], -pose[2], pose[3]) *
                         rigid_motion(matrix3_at(entry, "cam_R_m2c"), vector_at(entry, "cam_t_m2c"));
  transform[3].w = 1;  // which the inverse may have rounded
  return {static_cast<int>(object), transform};
}

}  // namespace

MaybeCameras read_bop(JsonCameras& json) {
  if (!json.root.is_object() || json.root.empty()) return std::nullopt;
  if (!json.root.front().contains("cam_K")) {
    if (json.root.front().contains("cam_model"))
      throw InvalidArgument("BOP's 'cam_model' is not supported, only 'cam_K'");
    return std::nullopt;
  }
  CameraSet set;
  const auto views = by_image_name(json.root);
  const std::filesystem::path folder = json.file.path().parent_path();
  const std::string first = views.begin()->first;
  const Size size = size_for(json.file.path(), json.options,
                             {folder / "rgb" / (first + ".png"), folder / "rgb" / (first + ".jpg"),
                              folder / "gray" / (first + ".tif"), folder / "gray" / (first + ".png"),
                              folder / "depth" / (first + ".png"), folder / "depth" / (first + ".tif")});
  std::size_t unposed = 0;
  for (const auto& [name, view] : views) {
    json.place = "image " + quote(name) + ": ";
    json.warn_of_unapplied(set, *view, {"cam_model", "cam_dist", "dist_coeffs"});
    const bool is_posed = view->contains("cam_R_w2c") || view->contains("cam_t_w2c");
    unposed += is_posed ? 0 : 1;
    add_view(
        set,
        opencv_camera(json.options, size, matrix3_at(*view, "cam_K"),
                      is_posed ? rigid_motion(matrix3_at(*view, "cam_R_w2c"), vector_at(*view, "cam_t_w2c"))
                               : glm::dmat4(1.0)),
        name);
    if (!view->contains("depth_scale")) continue;
    const double step = number_at(*view, "depth_scale");
    require(step > 0, "'depth_scale'", "above 0", step);
    set.depth_scales.push_back(1 / step);
  }
  if (!set.depth_scales.empty() && set.depth_scales.size() != views.size()) {
    add_warning(set, json.file.path(), "only some images have a 'depth_scale', so none is applied");
    set.depth_scales.clear();
  }
  set.posed = unposed != views.size();
  // Poses of objects are relative to the camera, wherever that stands.
  if (unposed != 0 && (set.posed || !is_there(folder / "scene_gt.json"))) {
    add_warning(set, json.file.path(),
                std::to_string(unposed) +
                    " images have no cam_R_w2c and cam_t_w2c, so their cameras stand at the origin");
  }
  return set;
}

std::vector<std::vector<ObjectPose>> read_object_poses(const InputFile& file, const CameraSet& views) {
  require(views.names.size() == views.cameras.size(), "the number of names", "that of the cameras",
          static_cast<double>(views.names.size()));
  const CameraFileOptions none;
  return JsonCameras{file, none, parse_json(Text(file))}.read([&](JsonCameras& json) {
    const auto images = by_image_name(json.root);
    std::vector<std::vector<ObjectPose>> poses(views.cameras.size());
    for (std::size_t view = 0; view < poses.size(); ++view) {
      json.place = "image " + quote(views.names[view]) + ": ";
      const auto image = images.find(views.names[view]);
      if (image == images.end() || !image->second->is_array())
        throw InvalidArgument("there is no list of its objects");
      for (const Json& entry : *image->second)
        poses[view].push_back(object_pose_of(entry, views.cameras[view]));
    }
    return poses;
  });
}

}  // namespace io

std::vector<std::vector<ObjectPose>> load_object_poses(const std::filesystem::path& path,
                                                       const CameraSet& views) {
  std::error_code error;
  return io::read_object_poses(
      io::InputFile(std::filesystem::is_directory(path, error) ? path / "scene_gt.json" : path), views);
}

}  // namespace rastrum
