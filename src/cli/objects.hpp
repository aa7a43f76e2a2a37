#pragma once

// Models that each view places for itself, as in the BOP benchmark.

#include "cli/job.hpp"
#include "cli/outputs.hpp"

namespace rastrum::cli {

/// One scene holds as many copies of each object as any view needs, and a view hides the rest.
class PosedObjects {
 public:
  /// The poses that the arguments name or imply, if any. Throws FileError, and InvalidArgument for arguments
  /// that need poses and have none.
  static std::optional<PosedObjects> find(const Arguments& arguments, const CameraSet& views);

  /// Of the objects in each view.
  std::vector<std::size_t> counts() const;

  /// Reads the models that are used, without the placement that the arguments give them. Call it before the
  /// two below.
  Scene load(const Arguments& arguments, const LoadOptions& options);

  /// Appends the poses of all instances for a view, or for `only` one of its objects.
  void add_poses(std::size_t view, std::optional<std::size_t> only, std::vector<InstancePose>& poses) const;

  /// Turns a view's instances layer into the places of its objects in its list.
  void renumber(std::size_t view, const Image<std::int32_t>& instances) const;

 private:
  /// An instance of the scene.
  struct Part {
    int object;
    std::size_t copy;
    glm::dmat4 transform;  ///< within the model
  };

  /// For each part, the place in the view's list that it shows, or -1.
  std::vector<std::int32_t> places_of_parts(std::size_t view) const;

  std::vector<std::vector<ObjectPose>> views_;
  std::map<int, std::filesystem::path> models_;
  std::vector<Part> parts_;
};

/// A frame of a mask alone: where the instances layer holds `object`.
Frame mask_of_object(const Image<std::int32_t>& instances, std::size_t object);

}  // namespace rastrum::cli
