// The cameras that Agisoft Metashape exports as XML.

#include <glm/matrix.hpp>
#include <sstream>

#include "checks.hpp"
#include "io/cameras/formats.hpp"
#include "io/xml.hpp"

namespace rastrum::io {
namespace {

class ChunkReader {
 public:
  ChunkReader(const InputFile& file, const CameraFileOptions& options) : file_(file), options_(options) {}

  CameraSet read(const XmlElement& document) {
    const XmlElement& chunk = required(document, "chunk");
    if (std::ranges::count(document.children, "chunk", &XmlElement::name) > 1)
      warn("only its first chunk is read");
    for (const XmlElement& sensor : required(chunk, "sensors").children)
      sensors_.define(sensor.attribute("id"),
                      [&] { return located(sensor, [&] { return camera_of(sensor); }); });
    find_world(chunk);
    for (const XmlElement& entry : required(chunk, "cameras").children) {
      if (entry.name == "camera") add_camera(entry);
      for (const XmlElement& member : entry.children) {
        if (member.name == "camera") add_camera(member);
      }
    }
    warn_of_skipped(set_, file_.path(), unaligned_, "are not aligned");
    warn_of_skipped(set_, file_.path(), dependent_, "have no pose but that of their rig");
    warn_of_skipped(set_, file_.path(), apart_, "are in a component other than the active one");
    return std::move(set_);
  }

 private:
  [[noreturn]] void fail(const XmlElement& element, const std::string& cause) const {
    file_.fail("line " + std::to_string(element.line) + ": " + cause);
  }

  void warn(const std::string& text) { add_warning(set_, file_.path(), text); }

  template <class Make>
  Camera located(const XmlElement& element, const Make& make) const {
    try {
      return make();
    } catch (const InvalidArgument& error) {
      fail(element, error.what());
    }
  }

  const XmlElement& required(const XmlElement& parent, const char* name) const {
    const XmlElement* child = parent.child(name);
    if (child == nullptr) fail(parent, quote(parent.name) + " lacks " + quote(name));
    return *child;
  }

  std::vector<double> numbers(const XmlElement& element, const std::string& text, std::size_t count) const {
    std::vector<double> all;
    std::istringstream words(text);
    for (std::string word; words >> word;) {
      if (!spellings_.parse_odd_number(word, all.emplace_back()))
        fail(element, quote(word) + " is not a number");
    }
    if (all.size() != count)
      fail(element, quote(element.name) + " has " + std::to_string(all.size()) + " numbers, not " +
                        std::to_string(count));
    return all;
  }

  std::vector<double> numbers(const XmlElement& element, std::size_t count) const {
    return numbers(element, element.text, count);
  }

  Size resolution_of(const XmlElement& holder) const {
    const XmlElement& element = required(holder, "resolution");
    const auto side = [&](const char* name) {
      return pixels_of(numbers(element, element.attribute(name), 1)[0], name);
    };
    return {side("width"), side("height")};
  }

  const XmlElement& calibration_of(const XmlElement& sensor) const {
    for (const XmlElement& child : sensor.children) {
      if (child.name == "calibration" && child.attribute("class") == "adjusted") return child;
    }
    return required(sensor, "calibration");
  }

  Camera camera_of(const XmlElement& sensor) const {
    const std::string type = sensor.attribute("type");
    if (type == "spherical") return spherical_camera(resolution_of(sensor));
    if (type != "frame" && type != "fisheye")
      fail(sensor, "the sensor type " + quote(type) + " is not supported");
    const XmlElement& calibration = calibration_of(sensor);
    std::map<std::string, double> c;
    for (const char* name : {"f", "cx", "cy", "b1", "b2", "k1", "k2", "k3", "k4", "p1", "p2"}) c[name] = 0;
    for (const XmlElement& term : calibration.children) {
      if (c.contains(term.name)) {
        c[term.name] = numbers(term, 1)[0];
      } else if (term.name != "resolution" && (!term.children.empty() || numbers(term, 1)[0] != 0)) {
        fail(term, "the calibration's " + quote(term.name) + " is not supported");
      }
    }
    const Size size = resolution_of(calibration.child("resolution") == nullptr ? sensor : calibration);
    return Camera::from_intrinsics(
        size,
        {c["f"] + c["b1"], c["f"], size.width / 2.0 + c["cx"], size.height / 2.0 + c["cy"], c["b2"],
         options_.pixel_center.value_or(0.5)},
        {.model = type == "frame" ? LensModel::perspective : LensModel::fisheye,
         .radial = {c["k1"], c["k2"], c["k3"], c["k4"]},
         .tangential = {c["p2"], c["p1"]}});  // Metashape numbers them the other way round
  }

  void find_world(const XmlElement& chunk) {
    const XmlElement* transform = chunk.child("transform");
    if (const XmlElement* components = chunk.child("components")) {
      component_ = components->attribute("active_id");
      for (const XmlElement& component : components->children) {
        if (component.attribute("id") == component_ && component.child("transform") != nullptr)
          transform = component.child("transform");
      }
    }
    if (transform == nullptr || options_.undo_applied_transform) return;
    const auto part = [&](const char* name, const std::vector<double>& otherwise) {
      return transform->child(name) == nullptr ? otherwise
                                               : numbers(*transform->child(name), otherwise.size());
    };
    const auto r = part("rotation", {1, 0, 0, 0, 1, 0, 0, 0, 1}), t = part("translation", {0, 0, 0});
    set_.applied_transform =
        rigid_motion(part("scale", {1})[0] * glm::dmat3(r[0], r[3], r[6], r[1], r[4], r[7], r[2], r[5], r[8]),
                     {t[0], t[1], t[2]});
    if (set_.applied_transform == glm::dmat4(1.0)) return;
    warn(
        "the cameras are placed in the chunk's world, which is Earth-centred if it is georeferenced. For a "
        "mesh in the chunk's own frame, add --undo-applied-transform");
  }

  void add_camera(const XmlElement& camera) {
    const std::string name = view_name(camera.attribute("label")),
                      component = camera.attribute("component_id");
    const XmlElement* transform = camera.child("transform");
    if (transform == nullptr)
      return (camera.attribute("master_id").empty() ? unaligned_ : dependent_).push_back(name);
    if (!component.empty() && !component_.empty() && component != component_) return apart_.push_back(name);
    if (camera.child("shutter") != nullptr || camera.child("rolling_shutter") != nullptr)
      warn("the motion of a rolling shutter is not applied");
    const glm::dmat4 pose = set_.applied_transform * matrix_of_rows(numbers(*transform, 16));
    add_view(
        set_,
        located(camera, [&] { return with_opencv_pose(sensors_.at(camera.attribute("sensor_id")), pose); }),
        name);
  }

  const InputFile& file_;
  const CameraFileOptions& options_;
  const Text spellings_{InputFile({}, "")};
  CameraTable sensors_;
  std::string component_;
  CameraSet set_;
  std::vector<std::string> unaligned_, dependent_, apart_;
};

}  // namespace

MaybeCameras read_metashape(const InputFile& file, const CameraFileOptions& options) {
  const Text start(start_of(file));
  if (Cursor cursor(start); !cursor.next_content() || !cursor.accept('<')) return std::nullopt;
  const XmlElement root = XmlParser::read_tree(file);
  if (root.name != "document") return std::nullopt;
  return ChunkReader(file, options).read(root);
}

}  // namespace rastrum::io
