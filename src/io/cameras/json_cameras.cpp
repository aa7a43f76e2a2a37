// transforms.json, Open3D and BOP.

#include <algorithm>
#include <cmath>
#include <glm/gtc/type_ptr.hpp>
#include <glm/matrix.hpp>

#include "checks.hpp"
#include "io/cameras/camera_files.hpp"
#include "io/json.hpp"

namespace rastrum::io {
namespace {

namespace fs = std::filesystem;

const Json& field(const Json& object, std::string_view key) {
  if (!object.contains(key)) throw InvalidArgument(quote(key) + " is missing");
  return object[key];
}

double number_of(const Json& value, const std::string& key) {
  if (!value.is_number()) throw InvalidArgument(quote(key) + " holds something that is not a finite number");
  return value.get<double>();
}

/// A list of numbers, or of rows of them, in the order written.
std::vector<double> numbers_of(const Json& object, const std::string& key,
                               std::initializer_list<std::size_t> counts) {
  std::vector<double> numbers;
  for (const Json& entry : field(object, key)) {
    for (const Json& value : entry.is_array() ? entry : Json::array({entry}))
      numbers.push_back(number_of(value, key));
  }
  require(std::ranges::find(counts, numbers.size()) != counts.end(), "the count of numbers in " + quote(key),
          std::to_string(*counts.begin()), static_cast<double>(numbers.size()));
  return numbers;
}

/// Three or four rows.
glm::dmat4 rows_of(const Json& object, const std::string& key) {
  const std::vector<double> numbers = numbers_of(object, key, {16, 12});
  glm::dmat4 matrix(1.0);
  for (int i = 0; i < std::ssize(numbers); ++i) matrix[i % 4][i / 4] = numbers[i];
  return matrix;
}

int pixels_of(double value, const char* name) {
  require(value == std::round(value) && std::abs(value) < 1e9, name, "a whole number of pixels", value);
  return static_cast<int>(value);
}

class JsonReader {
 public:
  JsonReader(const InputFile& file, const CameraFileOptions& options)
      : file_(file), options_(options), root_(parse_json(Text(file))) {}

  CameraSet read() {
    try {
      if (root_.contains("frames") || root_.contains("test_frames")) {
        read_transforms();
      } else if (root_.contains("parameters") || root_.contains("extrinsic")) {
        read_open3d();
      } else if (root_.is_object() && !root_.empty() && root_.front().contains("cam_K")) {
        read_bop();
      } else {
        file_.fail(
            "it is no camera file: it has none of the keys frames (NeRF), extrinsic or parameters (Open3D), "
            "and cam_K (BOP)");
      }
    } catch (const InvalidArgument& error) {
      file_.fail(place_ + error.what());
    } catch (const Json::exception& error) {
      file_.fail(place_ + cause_of(error));
    }
    return std::move(set_);
  }

 private:
  void add(const Camera& camera, std::string name) {
    set_.cameras.push_back(camera);
    set_.names.push_back(std::move(name));
  }

  Camera from_k(Size size, const glm::dmat3& k, const glm::dmat4& extrinsics) const {
    return Camera::from_intrinsics(size, intrinsics_of(k, options_.pixel_center.value_or(0)))
        .with_opencv_extrinsics(extrinsics);
  }

  void read_open3d() {
    const bool is_trajectory = root_.contains("parameters");
    for (const Json& view : is_trajectory ? root_["parameters"] : Json::array({root_})) {
      const std::string index = std::to_string(set_.cameras.size());
      if (is_trajectory) place_ = "parameters[" + index + "]: ";
      const Json& intrinsic = field(view, "intrinsic");
      const Size size{pixels_of(number_of(field(intrinsic, "width"), "width"), "width"),
                      pixels_of(number_of(field(intrinsic, "height"), "height"), "height")};
      add(from_k(size, glm::make_mat3(numbers_of(intrinsic, "intrinsic_matrix", {9}).data()),
                 glm::make_mat4(numbers_of(view, "extrinsic", {16}).data())),
          is_trajectory ? index : file_.path().stem().string());
    }
  }

  void read_bop() {
    std::multimap<std::string, const Json*> views;  // BOP's images are named by six digits
    for (const auto& [key, view] : root_.items())
      views.emplace(std::string(6 - std::min<std::size_t>(key.size(), 6), '0') + key, &view);
    const fs::path folder = file_.path().parent_path();
    const std::string first = views.begin()->first;
    const Size size = size_for(file_.path(), options_,
                               {folder / "rgb" / (first + ".png"), folder / "rgb" / (first + ".jpg"),
                                folder / "depth" / (first + ".png")});
    std::size_t unposed = 0;
    for (const auto& [name, view] : views) {
      place_ = "image " + quote(name) + ": ";
      glm::dmat4 extrinsics(1.0);
      if (view->contains("cam_R_w2c") || view->contains("cam_t_w2c")) {
        extrinsics = glm::transpose(glm::make_mat3(numbers_of(*view, "cam_R_w2c", {9}).data()));
        extrinsics[3] = {glm::make_vec3(numbers_of(*view, "cam_t_w2c", {3}).data()), 1};
      } else {
        ++unposed;
      }
      add(from_k(size, glm::transpose(glm::make_mat3(numbers_of(*view, "cam_K", {9}).data())), extrinsics),
          name);
    }
    if (unposed != 0) {
      set_.warnings.push_back(
          file_.path().string() + ": " + std::to_string(unposed) +
          " images have no cam_R_w2c and cam_t_w2c, so their cameras stand at the origin");
    }
  }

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

  Camera unposed_camera(const Json& frame, const std::string& image) const {
    const auto width = setting(frame, "w"), height = setting(frame, "h");
    const fs::path picture = file_.path().parent_path() / image;
    const Size size =
        width && height
            ? Size{pixels_of(*width, "w"), pixels_of(*height, "h")}
            : size_for(file_.path(), options_,
                       {picture, fs::path(picture).concat(".png"), fs::path(picture).concat(".jpg")});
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

  void read_transforms() {
    glm::dmat4 undo(1.0);
    if (options_.undo_applied_transform) undo = glm::inverse(rows_of(root_, "applied_transform"));
    for (const char* list : {"frames", "test_frames"}) {
      std::size_t index = 0;
      for (const Json& frame : root_.value(list, Json::array())) {
        place_ = list + ("[" + std::to_string(index++) + "]: ");
        const auto image = field(frame, "file_path").get<std::string>();
        add(unposed_camera(frame, image).with_opengl_pose(undo * rows_of(frame, "transform_matrix")),
            view_name(image));
      }
    }
  }

  const InputFile& file_;
  const CameraFileOptions& options_;
  const Json root_;
  std::string place_;
  CameraSet set_;
};

}  // namespace

CameraSet read_json_cameras(const InputFile& file, const CameraFileOptions& options) {
  return JsonReader(file, options).read();
}

}  // namespace rastrum::io
