// transforms.json of NeRF, nerfstudio, instant-ngp and ScanNet++.

#include <cmath>
#include <glm/ext/matrix_transform.hpp>
#include <glm/gtc/matrix_inverse.hpp>
#include <glm/trigonometric.hpp>
#include <numbers>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {
namespace {

/// One frame. instant-ngp lets its settings win over those at the top of the file, and nerfstudio does not.
class FrameReader {
 public:
  FrameReader(const JsonCameras& json, const Json& frame)
      : json_(json),
        frame_(frame),
        is_ngp_(json.root.contains("aabb_scale")),
        first_(is_ngp_ ? frame : json.root),
        second_(is_ngp_ ? json.root : frame) {}

  Camera unposed_camera(const std::string& image) const {
    for (const char* key : {"equirectangular", "orthographic"}) {
      if (is_set(holder(key), key))
        throw InvalidArgument("instant-ngp's " + quote(key) + " camera is not supported");
    }
    if (setting("ftheta_p0"))
      throw InvalidArgument("instant-ngp's f-theta camera ('ftheta_p0') is not supported");
    const Size size = size_of_image(image);
    if (is_set(holder("latlong"), "latlong")) return Camera::equirectangular(size);
    const Lens lens = lens_of_model();
    const bool is_panorama = lens.model == LensModel::equirectangular;
    const auto fx = focal_length("x", size.width), fy = focal_length("y", size.height);
    if (!fx && !fy && is_panorama) return Camera::equirectangular(size);
    if (!fx && !fy) throw InvalidArgument("there is neither fl_x nor camera_angle_x");
    // A panorama's focal length is the pixels of half a turn.
    const double unit = is_panorama ? std::numbers::pi : 1, center = json_.options.pixel_center.value_or(0.5);
    return Camera::from_intrinsics(size,
                                   {(fx ? *fx : *fy) / unit, (fy ? *fy : *fx) / unit,
                                    setting("cx").value_or(size.width / 2.0 - 0.5 + center),
                                    setting("cy").value_or(size.height / 2.0 - 0.5 + center), 0, center},
                                   lens);
  }

  glm::dmat4 pose() const {
    const bool moves =
        frame_.contains("transform_matrix_start") && (is_ngp_ || !frame_.contains("transform_matrix"));
    const glm::dmat4 matrix = rows_of(frame_, moves ? "transform_matrix_start" : "transform_matrix");
    // instant-ngp reads three rows, and its scripts scale the fourth along with them.
    return is_ngp_ ? glm::dmat4(glm::dmat4x3(matrix)) : matrix;
  }

 private:
  const Json& holder(const std::string& key) const { return first_.contains(key) ? first_ : second_; }

  static std::optional<double> setting(const Json& from, const std::string& key) {
    return from.contains(key) ? std::optional(number_at(from, key)) : std::nullopt;
  }

  std::optional<double> setting(const std::string& key) const { return setting(holder(key), key); }

  Size size_of_image(const std::string& image) const {
    const auto width = setting("w"), height = setting("h");
    if (width && height) return {pixels_of(*width, "w"), pixels_of(*height, "h")};
    const std::string picture = (json_.file.path().parent_path() / image).string();
    return size_for(json_.file.path(), json_.options, {picture, picture + ".png", picture + ".jpg"});
  }

  std::optional<double> focal_length(const std::string& axis, int pixels) const {
    const auto keys = {"fl_x", "fl_y", "x_fov", "y_fov", "camera_angle_x", "camera_angle_y"};
    // instant-ngp takes both focal lengths from the frame, if that gives one in any form.
    const bool frame_alone =
        is_ngp_ && std::ranges::any_of(keys, [&](const char* key) { return frame_.contains(key); });
    const auto given = [&](const std::string& key) {
      return frame_alone ? setting(frame_, key) : setting(key);
    };
    const auto of_angle = [&](const std::string& key, double radians) {
      require_field_of_view(key, radians);
      return pixels / (2 * std::tan(radians / 2));
    };
    const auto length = given("fl_" + axis), degrees = given(axis + "_fov");
    if (degrees && (is_ngp_ || !length)) return of_angle(axis + "_fov", glm::radians(*degrees));
    if (length) return length;
    const auto angle = given("camera_angle_" + axis);
    return angle ? std::optional(of_angle("camera_angle_" + axis, *angle)) : std::nullopt;
  }

  Lens lens_of_model() const {
    std::string model = holder("camera_model").value("camera_model", "OPENCV");
    if (model == "EQUIRECTANGULAR") return {.model = LensModel::equirectangular};
    if (holder("is_fisheye").value("is_fisheye", false)) model = "OPENCV_FISHEYE";
    const bool fisheye =
        model == "OPENCV_FISHEYE" || model == "RADIAL_FISHEYE" || model == "SIMPLE_RADIAL_FISHEYE";
    if (!fisheye && model != "OPENCV" && model != "PINHOLE" && model != "SIMPLE_PINHOLE" &&
        model != "RADIAL" && model != "SIMPLE_RADIAL") {
      throw InvalidArgument("the camera model " + quote(model) + " is not supported");
    }
    std::vector<double> c;
    for (const char* key : {"k1", "k2", "k3", "k4", "p1", "p2"}) c.push_back(setting(key).value_or(0));
    if (const Json& from = holder("distortion_params"); from.contains("distortion_params"))
      c = numbers_of(from, "distortion_params", {6});
    return {.model = fisheye ? LensModel::fisheye : LensModel::perspective,
            .radial = {c[0], c[1], c[2], c[3]},
            .tangential = {c[4], c[5]}};
  }

  const JsonCameras& json_;
  const Json& frame_;
  bool is_ngp_;
  const Json &first_, &second_;
};

/// Sets the applied transform, and returns what takes the file's poses to the world that is asked for.
glm::dmat4 choose_world(const JsonCameras& json, CameraSet& set) {
  const Json& root = json.root;
  const bool undo = json.options.undo_applied_transform;
  if (!root.contains("applied_transform") && root.contains("has_mask") && root.contains("test_frames")) {
    // ScanNet++ swaps x and y and negates z of its poses, but not of its meshes, and does not say so.
    if (!undo) set.applied_transform = glm::dmat3(0, 1, 0, 1, 0, 0, 0, 0, -1);
    return set.applied_transform;
  }
  if (!undo && !root.contains("applied_transform")) return glm::identity<glm::dmat4>();
  const glm::dmat4 applied =
      glm::dmat4(glm::dmat3(number_at(root, "applied_scale", 1))) * rows_of(root, "applied_transform");
  if (undo) return glm::affineInverse(applied);
  set.applied_transform = applied;
  return glm::identity<glm::dmat4>();
}

}  // namespace

MaybeCameras read_transforms(JsonCameras& json) {
  if (!json.root.contains("frames") && !json.root.contains("test_frames")) return std::nullopt;
  CameraSet set;
  const glm::dmat4 to_world = choose_world(json, set);
  const auto unapplied = {"k5",
                          "k6",
                          "s1",
                          "s2",
                          "s3",
                          "s4",
                          "skew",
                          "sk_x",
                          "sk_y",
                          "intrinsic_matrix",
                          "rolling_shutter",
                          "transform_matrix_end",
                          "from_mitsuba",
                          "normal_mts_args"};
  json.warn_of_unapplied(set, json.root, unapplied);
  for (const char* list : {"frames", "test_frames"}) {
    std::size_t index = 0;
    for (const Json& frame : json.root.value(list, Json::array())) {
      json.place = list + ("[" + std::to_string(index++) + "]: ");
      json.warn_of_unapplied(set, frame, unapplied);
      const auto image = field(frame, "file_path").get<std::string>();
      const FrameReader reader(json, frame);
      add_view(set, reader.unposed_camera(image).with_opengl_pose(to_world * reader.pose()),
               view_name(image));
    }
  }
  return set;
}

}  // namespace rastrum::io
