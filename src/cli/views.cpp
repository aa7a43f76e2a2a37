#include "cli/views.hpp"

namespace rastrum::cli {
namespace {

constexpr Size usual_size{1920, 1080};

Camera calibration_of(const CameraArguments& a, double usual_center) {
  const Lens lens = a.fisheye ? Lens::opencv_fisheye(a.distortion) : Lens::opencv(a.distortion);
  if (const auto& k = a.intrinsics; !k.empty()) {
    return Camera::from_intrinsics(
        a.size.value_or(usual_size),
        {k[0], k[1], k[2], k[3], k.size() > 4 ? k[4] : 0, a.pixel_center.value_or(usual_center)}, lens);
  }
  const Camera camera = load_intrinsics(a.intrinsics_file, a.pixel_center.value_or(0));
  if (a.size && *a.size != camera.size())
    throw InvalidArgument("--size is not that of " + a.intrinsics_file.string() + ": change it with --scale");
  return Camera::from_intrinsics(camera.size(), camera.intrinsics(), lens);
}

Camera projection_of(const CameraArguments& a) {
  if (a.is_calibrated()) return calibration_of(a, 0.5);
  const Size size = a.size.value_or(usual_size);
  if (a.pixel_center) throw InvalidArgument("--pixel-center needs --intrinsics or --cameras");
  if (a.equirectangular) return Camera::equirectangular(a.size.value_or(Size{2048, 1024}));
  if (const auto& w = a.ortho; !w.empty()) return Camera::orthographic(size, w[0], w[1], w[2], w[3]);
  if (const auto& w = a.frustum; !w.empty())
    return Camera::frustum(size, w[0], w[1], w[2], w[3], a.near.value_or(1));
  return a.hfov ? Camera::perspective_horizontal(size, glm::radians(*a.hfov))
                : Camera::perspective(size, glm::radians(a.fov));
}

Camera adjusted(const Camera& camera, const CameraArguments& a) {
  if (a.near && *a.near <= 0 && !camera.is_orthographic()) {
    throw InvalidArgument("--near must be above 0 in perspective, not " + std::to_string(*a.near) +
                          "; leave it out to cut nothing off");
  }
  return (a.undistort ? camera.undistorted() : camera)
      .scaled(a.scale)
      .with_range(a.near.value_or(0), a.far.value_or(infinity));
}

}  // namespace

CameraSet plan_views(const Arguments& arguments) {
  const CameraArguments& a = arguments.camera;
  CameraSet views;
  if (!a.file.empty()) {
    if (!a.intrinsics.empty() && !a.size) throw InvalidArgument("--intrinsics beside --cameras needs --size");
    // The datasets that come as poses alone have whole-number pixel centres.
    const auto calibration = a.is_calibrated() ? std::optional(calibration_of(a, 0)) : std::nullopt;
    views = load_cameras(a.file, {a.size, a.pixel_center, a.undo_applied_transform, calibration, a.sensor});
    if (a.size && *a.size != views.cameras[0].size())
      views.warnings.emplace_back("--size is not used, since the cameras give their own; --scale changes it");
    for (Camera& camera : views.cameras) camera = adjusted(camera, a);
    return views;
  }
  const bool is_posed = a.eye && a.target;
  const Camera camera =
      adjusted(projection_of(a), a)
          .look_at(is_posed ? *a.eye : glm::dvec3(1), is_posed ? *a.target : glm::dvec3(0), a.up);
  views.cameras.assign(std::max(a.turntable, 1), camera);
  for (int i = 0; i < a.turntable; ++i) views.names.push_back(std::to_string(i));
  if (a.turntable == 0) views.names.push_back(arguments.meshes[0].stem().string());
  return views;
}

Arguments with_transform_read(Arguments arguments, const CameraSet& views) {
  Placement& placement = arguments.placement;
  if (!placement.file.empty()) placement.transform = load_transform(placement.file, views);
  return arguments;
}

void place_views(CameraSet& views, const CameraArguments& a, const Job& job) {
  if (!a.file.empty()) return;
  Camera camera = views.cameras[0];
  if (a.equirectangular && !(a.eye && a.target)) {
    // Upright, and facing what a framed view calls the front.
    const glm::dvec3 eye = a.eye ? *a.eye : job.bounds().center(), up = glm::normalize(a.up);
    const glm::dvec3 ahead = std::abs(up.z) > 0.9 ? glm::dvec3(0, 1, 0) : glm::dvec3(0, 0, -1);
    camera = camera.look_at(eye, a.target.value_or(eye + ahead - up * glm::dot(up, ahead)), up);
    views.cameras = turntable(camera, std::max(a.turntable, 1), a.target.value_or(eye), up);
    return;
  }
  if (!a.eye && !a.target) {
    views.cameras =
        a.turntable == 0 ? std::vector{job.frame(camera, a.up)} : job.orbit(camera, a.turntable, a.up);
    return;
  }
  const glm::dvec3 target = a.target ? *a.target : job.bounds().center();
  const auto framing_eye = [&] {
    const glm::dmat4 view = job.frame(camera, a.up).view_matrix();
    return -glm::dvec3(view[3]) * glm::dmat3(view);
  };
  camera = camera.look_at(a.eye ? *a.eye : framing_eye(), target, a.up);
  views.cameras = turntable(camera, std::max(a.turntable, 1), target, a.up);
}

}  // namespace rastrum::cli
