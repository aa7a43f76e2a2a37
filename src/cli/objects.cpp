#include "cli/objects.hpp"

#include <algorithm>
#include <charconv>

namespace rastrum::cli {
namespace {

namespace fs = std::filesystem;

bool is_folder(const fs::path& path) {
  std::error_code error;
  return fs::is_directory(path, error);
}

/// From a name such as obj_000012.ply.
std::optional<int> object_number(const fs::path& model) {
  const std::string stem = model.stem().string();
  if (!stem.starts_with("obj_")) return std::nullopt;
  int number = 0;
  const auto [end, error] = std::from_chars(stem.data() + 4, stem.data() + stem.size(), number);
  return error == std::errc() && end == stem.data() + stem.size() ? std::optional(number) : std::nullopt;
}

/// A file that is not named by its number has that of its place among the arguments, from 1.
fs::path model_of(int object, const std::vector<fs::path>& meshes) {
  const std::string digits = std::to_string(object);
  const std::string name = "obj_" + std::string(6 - std::min<std::size_t>(digits.size(), 6), '0') + digits;
  for (int place = 1; const fs::path& mesh : meshes) {
    if (!is_folder(mesh) && object_number(mesh).value_or(place) == object) return mesh;
    for (const char* extension : {".ply", ".glb", ".obj"}) {
      if (std::error_code error; fs::exists(mesh / (name + extension), error))
        return mesh / (name + extension);
    }
    ++place;
  }
  throw FileError(meshes[0],
                  "the poses have object " + digits + ", and there is no " + name + ".ply among the models");
}

}  // namespace

std::optional<PosedObjects> PosedObjects::find(const Arguments& arguments, const CameraSet& views) {
  fs::path file = arguments.objects.poses;
  const bool is_wanted =
      arguments.objects.has_masks() || !views.posed || std::ranges::any_of(arguments.meshes, is_folder);
  if (std::error_code error; file.empty() && is_wanted && !views.source.empty() &&
                             fs::exists(views.source.parent_path() / "scene_gt.json", error))
    file = views.source.parent_path() / "scene_gt.json";
  if (file.empty() && arguments.objects.has_masks())
    throw InvalidArgument(
        "the masks of objects need their poses, and there is no scene_gt.json beside the cameras: give "
        "--poses");
  if (file.empty() || (file == "none" && !arguments.objects.has_masks())) return std::nullopt;
  if (arguments.split_mesh) throw InvalidArgument("posed objects need --split views");
  PosedObjects objects;
  objects.views_ = load_object_poses(file, views);
  for (const auto& view : objects.views_) {
    for (const ObjectPose& pose : view) {
      if (!objects.models_.contains(pose.object))
        objects.models_[pose.object] = model_of(pose.object, arguments.meshes);
    }
  }
  return objects;
}

std::vector<std::size_t> PosedObjects::counts() const {
  std::vector<std::size_t> all(views_.size());
  std::ranges::transform(views_, all.begin(), std::ranges::size);
  return all;
}

Scene PosedObjects::load(const Arguments& arguments, const LoadOptions& options) {
  Scene scene;
  for (const auto& [object, path] : models_) {
    std::size_t copies = 0;
    for (const auto& view : views_)
      copies = std::max<std::size_t>(copies, std::ranges::count(view, object, &ObjectPose::object));
    const std::size_t first = scene.instances().size();
    scene.append(load_scene(path, options));
    const std::vector<Instance> model(scene.instances().begin() + static_cast<std::ptrdiff_t>(first),
                                      scene.instances().end());
    for (std::size_t copy = 0; copy < copies; ++copy) {
      for (const Instance& instance : model) {
        if (copy > 0) scene.add_instance(instance.mesh, instance.transform);
        parts_.push_back({object, copy, arguments.placement.matrix() * instance.transform});
      }
    }
  }
  return scene;
}

std::vector<std::int32_t> PosedObjects::places_of_parts(std::size_t view) const {
  std::map<int, std::vector<std::int32_t>> by_object;
  for (std::int32_t place = 0; const ObjectPose& pose : views_[view])
    by_object[pose.object].push_back(place++);
  std::vector<std::int32_t> places;
  for (const Part& part : parts_) {
    const std::vector<std::int32_t>& copies = by_object[part.object];
    places.push_back(part.copy < copies.size() ? copies[part.copy] : -1);
  }
  return places;
}

void PosedObjects::add_poses(std::size_t view, std::optional<std::size_t> only,
                             std::vector<InstancePose>& poses) const {
  const std::vector<std::int32_t> places = places_of_parts(view);
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    const bool hidden = places[i] < 0 || (only && *only != static_cast<std::size_t>(places[i]));
    poses.push_back(
        {hidden ? glm::dmat4(1.0) : views_[view][places[i]].transform * parts_[i].transform, hidden});
  }
}

void PosedObjects::renumber(std::size_t view, const Image<std::int32_t>& instances) const {
  const std::vector<std::int32_t> places = places_of_parts(view);
  for (std::int32_t& instance : instances.pixels()) instance = instance < 0 ? -1 : places[instance];
}

Frame mask_of_object(const Image<std::int32_t>& instances, std::size_t object) {
  Frame frame{.mask = Image<bool>(instances.size())};
  std::ranges::transform(
      instances.pixels(), frame.mask.data(),
      [wanted = static_cast<std::int32_t>(object)](std::int32_t instance) { return instance == wanted; });
  return frame;
}

}  // namespace rastrum::cli
