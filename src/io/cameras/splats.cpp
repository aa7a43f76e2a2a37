// cameras.json of 3D Gaussian Splatting.

#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {

MaybeCameras read_splat_cameras(JsonCameras& json) {
  if (!json.root.is_array() || json.root.empty() || !json.root[0].contains("img_name")) return std::nullopt;
  CameraSet set;
  const double center = json.options.pixel_center.value_or(0.5);
  for (const Json& view : json.root) {
    json.place = "camera " + std::to_string(set.cameras.size()) + ": ";
    json.warn_of_unapplied(set, view, {"k1", "k2", "p1", "p2", "distortion"});
    const Size size = size_of(view);
    // Only some forks write a principal point.
    const Camera camera =
        Camera::from_intrinsics(size, {number_at(view, "fx"), number_at(view, "fy"),
                                       number_at(view, "cx", size.width / 2.0 - 0.5 + center),
                                       number_at(view, "cy", size.height / 2.0 - 0.5 + center), 0, center});
    add_view(
        set,
        with_opencv_pose(camera, rigid_motion(matrix3_at(view, "rotation"), vector_at(view, "position"))),
        view_name(field(view, "img_name").get<std::string>()));
  }
  return set;
}

}  // namespace rastrum::io
