
#include <map>
#include <utility>

#include "camera/colmap_models.hpp"
#include "io/binary.hpp"
#include "io/cameras/formats.hpp"

namespace rastrum::io {
namespace {

struct View {
  Camera camera;
  std::string name;
};

/// The two forms hold the same records. `Place` is a Cursor or a ByteCursor.
class Model {
 public:
  explicit Model(const CameraFileOptions& options) : options_(options) {}

  template <class Place>
  void add_camera(const Place& place, std::int64_t id, std::string_view model, std::uint64_t width,
                  std::uint64_t height, std::span<const double> parameters) {
    const auto pixels = [](std::uint64_t count) {
      return static_cast<int>(std::min<std::uint64_t>(count, INT32_MAX));
    };
    const auto make = [&] {
      try {
        const Camera camera = Camera::from_colmap({pixels(width), pixels(height)}, model, parameters);
        Intrinsics intrinsics = camera.intrinsics();
        intrinsics.pixel_center = options_.pixel_center.value_or(0.5);
        return Camera::from_intrinsics(camera.size(), intrinsics, camera.lens());
      } catch (const InvalidArgument& error) {
        place.fail(error.what());
      }
    };
    if (!cameras_.define(std::to_string(id), make))
      place.fail("camera " + std::to_string(id) + " is defined twice");
  }

  /// The length of such a record is unknown, so only the last of a file can be passed over.
  void add_unknown_camera(const ByteCursor& place, std::int64_t id, std::uint32_t kind, bool is_last) {
    const auto refuse = [&]() -> Camera {
      place.fail("the camera model with id " + std::to_string(kind) + " is not supported: COLMAP's 0 to " +
                 std::to_string(colmap_models.size() - 1) + " are");
    };
    if (!is_last || !cameras_.define(std::to_string(id), refuse)) refuse();
  }

  /// `pose` is a quaternion, w first, and a translation.
  template <class Place>
  void add_image(const Place& place, std::int64_t id, const std::array<double, 7>& pose, std::int64_t camera,
                 std::string_view name) {
    try {
      const glm::dmat4 extrinsics = rigid_motion(rotation_of_quaternion(pose[0], pose[1], pose[2], pose[3]),
                                                 {pose[4], pose[5], pose[6]});
      views_.emplace(
          id, View{cameras_.at(std::to_string(camera)).with_opencv_extrinsics(extrinsics), view_name(name)});
    } catch (const InvalidArgument& error) {
      place.fail("image " + std::to_string(id) + ": " + error.what());
    }
  }

  /// In the order of the images' ids.
  CameraSet views() const {
    if (views_.empty()) cameras_.throw_any();
    CameraSet set;
    for (const auto& [id, view] : views_) add_view(set, view.camera, view.name);
    return set;
  }

 private:
  const CameraFileOptions& options_;
  CameraTable cameras_;
  std::multimap<std::int64_t, View> views_;
};

/// A count of records has zeros in its upper half, and text in any encoding has not.
bool is_binary(const InputFile& file) {
  return file.bytes().size() >= 8 && read_as<std::uint32_t>(&file.bytes()[4]) == 0;
}

std::uint64_t read_count(ByteCursor& cursor, const char* what, std::size_t least_bytes) {
  const auto count = cursor.read<std::uint64_t>();
  if (count > cursor.rest().size() / least_bytes) cursor.fail(too_many(count, what, cursor.rest().size()));
  return count;
}

void read_binary_cameras(const InputFile& file, Model& model) {
  ByteCursor cursor(file, file.bytes().data());
  for (std::uint64_t left = read_count(cursor, "cameras", 40); left > 0; --left) {
    const ByteCursor start = cursor;
    const auto id = cursor.read<std::uint32_t>(), kind = cursor.read<std::uint32_t>();
    if (kind >= colmap_models.size()) return model.add_unknown_camera(start, id, kind, left == 1);
    const auto width = cursor.read<std::uint64_t>(), height = cursor.read<std::uint64_t>();
    std::vector<double> parameters(colmap_models[kind].parameters.size());
    for (double& parameter : parameters) parameter = cursor.read<double>();
    model.add_camera(start, id, colmap_models[kind].name, width, height, parameters);
  }
}

void read_binary_images(const InputFile& file, Model& model) {
  ByteCursor cursor(file, file.bytes().data());
  for (std::uint64_t left = read_count(cursor, "images", 73); left > 0; --left) {
    const ByteCursor start = cursor;
    const auto id = cursor.read<std::uint32_t>();
    std::array<double, 7> pose{};
    for (double& value : pose) value = cursor.read<double>();
    const auto camera = cursor.read<std::uint32_t>();
    const std::string_view name = cursor.rest().substr(0, cursor.rest().find('\0'));
    cursor.take(name.size() + 1, 1);
    cursor.take(cursor.read<std::uint64_t>(), 24);
    model.add_image(start, id, pose, camera, name);
  }
}

void read_text_cameras(const Text& text, Model& model) {
  for (Cursor cursor(text); cursor.next_content(); cursor.next_line()) {
    const std::int64_t id = cursor.integer();
    std::string kind = to_utf8(cursor.word());
    for (const ColmapModel& known : colmap_models) {
      if (lower_case(known.name) == lower_case(kind)) kind = known.name;
    }
    const std::int64_t width = cursor.integer(), height = cursor.integer();
    std::vector<double> parameters;
    while (cursor.more()) parameters.push_back(cursor.number());
    model.add_camera(cursor, id, kind, width, height, parameters);
  }
  text.require_clear_commas();
}

/// A line of 2D points: numbers in threes. An image's line has ten fields, or a name that is no number.
bool lists_points(const Text& text, Cursor line) {
  double value = 0;
  for (int field = 0; field < 12; ++field) {
    if (!line.more()) return field % 3 == 0;
    if (!text.parse_odd_number(line.word(), value)) return false;
  }
  return true;
}

void read_text_images(const Text& text, Model& model) {
  bool awaits_points = false;
  for (Cursor cursor(text); cursor.next_content(); cursor.next_line()) {
    // Editors drop the empty line of an image without points, so it is not counted on.
    if (std::exchange(awaits_points, false) && lists_points(text, cursor)) continue;
    const std::int64_t id = cursor.integer();
    std::array<double, 7> pose{};
    for (double& value : pose) value = cursor.number();
    const std::int64_t camera = cursor.integer();
    const std::string_view name = cursor.rest_of_line();
    if (name.empty()) cursor.fail("image " + std::to_string(id) + " has no name");
    model.add_image(cursor, id, pose, camera, name);
    awaits_points = true;
  }
  text.require_clear_commas();
}

}  // namespace

CameraSet read_colmap(const InputFile& cameras, const InputFile& images, const CameraFileOptions& options) {
  Model model(options);
  is_binary(cameras) ? read_binary_cameras(cameras, model) : read_text_cameras(Text(cameras), model);
  is_binary(images) ? read_binary_images(images, model) : read_text_images(Text(images), model);
  return model.views();
}

MaybeCameras read_colmap_folder(const std::filesystem::path& folder, const CameraFileOptions& options) {
  for (const char* extension : {".bin", ".txt"}) {
    const auto cameras = (folder / "cameras").concat(extension),
               images = (folder / "images").concat(extension);
    if (is_there(cameras) && is_there(images))
      return read_colmap(InputFile(cameras), InputFile(images), options);
  }
  return std::nullopt;
}

MaybeCameras read_colmap_file(const InputFile& file, const CameraFileOptions& options) {
  const std::filesystem::path& path = file.path();
  if (path.stem() != "cameras" && path.stem() != "images") return std::nullopt;
  const auto sibling = [&](const char* stem) {
    return (path.parent_path() / stem).concat(path.extension().string());
  };
  if (!is_there(sibling("cameras")) || !is_there(sibling("images"))) {
    // Other tools have files of these names too.
    const Text start(start_of(file));
    if (!is_binary(file) && !start.all().starts_with("# Camera list") &&
        !start.all().starts_with("# Image list"))
      return std::nullopt;
  }
  return read_colmap(InputFile(sibling("cameras")), InputFile(sibling("images")), options);
}

}  // namespace rastrum::io
