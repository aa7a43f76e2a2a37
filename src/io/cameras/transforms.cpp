// transforms.json of NeRF and nerfstudio.

#include <cmath>
#include <glm/matrix.hpp>

#include "checks.hpp"
#include "io/cameras/json_cameras.hpp"

namespace rastrum::io {

namespace {

class FrameReader {
 public:
  explicit FrameReader(const JsonCameras& json)
      : file_(json.file), options_(json.options), root_(json.root) {}

  Camera unposed_camera(const Json& frame, const std::string& image) const {
    const auto width = setting(frame, "w"), height = setting(frame, "h");
    const std::filesystem::path picture = file_.path().parent_path() / image;
    const Size size = width && height ? Size{pixels_of(*width, "w"), pixels_of(*height, "h")}
                                      : size_for(file_.path(), options_,
                                                 {picture, std::filesystem::path(picture).concat(".png"),
                                                  std::filesystem::path(picture).concat(".jpg")});
    const auto focal_length = [&](const char* length, const char* angle,
                                  int pixels) -> std::optional<double> {
      if (const auto given = setting(frame, length)) return given;
      const auto field_of_view = setting(frame, angle);
      if (field_of_view) require_field_of_view(angle, *field_of_view);
      return field_of_view ? std::optional(pixels / (2 * std::tan(*field_of_view / 2))) : std::nullopt;
    };
    const auto fx = focal_length("fl_x", "camera_angle_x", size.width),
               fy = focal_length("fl_y", "camera_angle_y", size.height);
    if (!fx && !fy) throw InvalidArgument("there is neither fl_x nor camera_angle_x");
    const double center = options_.pixel_center.value_or(0.5);
    return Camera::from_intrinsics(
        size,
        {fx ? *fx : *fy, fy ? *fy : *fx, setting(frame, "cx").value_or(size.width / 2.0 - 0.5 + center),
         setting(frame, "cy").value_or(size.height / 2.0 - 0.5 + center), 0, center},
        lens_of(frame));
  }

 private:
  /// The top of the file wins over the frame, as in nerfstudio.
  const Json& holder(const Json& frame, const char* key) const { return root_.contains(key) ? root_ : frame; }

  std::optional<double> setting(const Json& frame, const char* key) const {
    const Json& from = holder(frame, key);
    return from.contains(key) ? std::optional(number_of(from[key], key)) : std::nullopt;
  }

  Lens lens_of(const Json& frame) const {
    std::string model = holder(frame, "camera_model").value("camera_model", "OPENCV");
    if (holder(frame, "is_fisheye").value("is_fisheye", false)) model = "OPENCV_FISHEYE";
    const bool fisheye =
        model == "OPENCV_FISHEYE" || model == "RADIAL_FISHEYE" || model == "SIMPLE_RADIAL_FISHEYE";
    if (!fisheye && model != "OPENCV" && model != "PINHOLE" && model != "SIMPLE_PINHOLE" &&
        model != "RADIAL" && model != "SIMPLE_RADIAL") {
      throw InvalidArgument("the camera model " + quote(model) + " is not supported");
    }
    std::vector<double> c;
    for (const char* key : {"k1", "k2", "k3", "k4", "p1", "p2"}) c.push_back(setting(frame, key).value_or(0));
    if (const Json& from = holder(frame, "distortion_params"); from.contains("distortion_params"))
      c = numbers_of(from, "distortion_params", {6});
    return {.model = fisheye ? LensModel::fisheye : LensModel::perspective,
            .radial = {c[0], c[1], c[2], c[3]},
            .tangential = {c[4], c[5]}};
  }

  const InputFile& file_;
  const CameraFileOptions& options_;
  const Json& root_;
};

}  // namespace

MaybeCameras read_transforms(JsonCameras& json) {
  if (!json.root.contains("frames") && !json.root.contains("test_frames")) return std::nullopt;
  CameraSet set;
  glm::dmat4 undo(1.0);
  if (json.options.undo_applied_transform) undo = glm::inverse(rows_of(json.root, "applied_transform"));
  for (const char* list : {"frames", "test_frames"}) {
    std::size_t index = 0;
    for (const Json& frame : json.root.value(list, Json::array())) {
      json.place = list + ("[" + std::to_string(index++) + "]: ");
      const auto image = field(frame, "file_path").get<std::string>();
      add_view(set,
               FrameReader(json)
                   .unposed_camera(frame, image)
                   .with_opengl_pose(undo * rows_of(frame, "transform_matrix")),
               view_name(image));
    }
  }
  return set;
}

}  // namespace rastrum::io
