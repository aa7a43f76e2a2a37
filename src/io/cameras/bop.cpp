// scene_camera.json of the BOP benchmark.

#include <glm/gtc/type_ptr.hpp>
#include <glm/matrix.hpp>
#include <map>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {

MaybeCameras read_bop(JsonCameras& json) {
  if (!json.root.is_object() || json.root.empty() || !json.root.front().contains("cam_K"))
    return std::nullopt;
  CameraSet set;
  std::multimap<std::string, const Json*> views;  // BOP's images are named by six digits
  for (const auto& [key, view] : json.root.items())
    views.emplace(std::string(6 - std::min<std::size_t>(key.size(), 6), '0') + key, &view);
  const std::filesystem::path folder = json.file.path().parent_path();
  const std::string first = views.begin()->first;
  const Size size = size_for(json.file.path(), json.options,
                             {folder / "rgb" / (first + ".png"), folder / "rgb" / (first + ".jpg"),
                              folder / "depth" / (first + ".png")});
  std::size_t unposed = 0;
  for (const auto& [name, view] : views) {
    json.place = "image " + quote(name) + ": ";
    glm::dmat4 extrinsics(1.0);
    if (view->contains("cam_R_w2c") || view->contains("cam_t_w2c")) {
      extrinsics = glm::transpose(glm::make_mat3(numbers_of(*view, "cam_R_w2c", {9}).data()));
      extrinsics[3] = {glm::make_vec3(numbers_of(*view, "cam_t_w2c", {3}).data()), 1};
    } else {
      ++unposed;
    }
    add_view(
        set,
        opencv_camera(json.options, size,
                      glm::transpose(glm::make_mat3(numbers_of(*view, "cam_K", {9}).data())), extrinsics),
        name);
  }
  if (unposed != 0) {
    set.warnings.push_back(json.file.path().string() + ": " + std::to_string(unposed) +
                           " images have no cam_R_w2c and cam_t_w2c, so their cameras stand at the origin");
  }
  return set;
}

}  // namespace rastrum::io
