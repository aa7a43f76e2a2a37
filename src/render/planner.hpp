#pragma once

// From cameras and instances to draw calls.

#include <deque>
#include <span>

#include "backends/backend.hpp"

namespace rastrum {

rules::Style style_of(const RenderOptions& options);

/// Whether the picture composites translucent surfaces, if there are any.
bool shows_through(const RenderOptions& options);

/// Where an instance's elements start in the keys.
struct FirstElement {
  std::uint32_t group, id;
};

/// Throws InvalidArgument unless `poses` suit these numbers of instances and views.
void require_poses(std::span<const InstancePose> poses, std::size_t instances, std::size_t views);

/// Turns cameras and options into the batches that a back end draws. All matrices are multiplied here, in
/// double and about each mesh's origin, and narrowed last.
class Planner {
 public:
  Planner(const SceneData& scene, const Tuning& tuning);

  /// A batch of the first camera and of as many after it as can share its work. Throws InvalidArgument for
  /// bad options. The back end must be the same in every call, and outlive the planner, which keeps its
  /// lenses. The options' poses, which require_poses() has passed, start with those of the first camera. With
  /// a `region`, the batch has only those pixels of each view.
  Batch plan(std::span<const Camera> cameras, const RenderOptions& options, Backend& backend,
             const std::optional<rules::Box>& region = {});

  /// The draws of one view for listed samples, without its points.
  DrawList plan_listed(const Camera& camera, const RenderOptions& options,
                       std::shared_ptr<const Samples> samples) const;

  /// Has an entry for each instance.
  std::vector<FirstElement> number_elements(Mode mode) const;

 private:
  /// An instance, as far as it does not depend on the camera.
  struct Placed {
    std::size_t instance;
    glm::dmat4 placement;
    rules::Mat3 normal_to_world;
    bool mirrored;
  };

  /// What one view shows.
  struct Shown {
    std::span<const Placed> instances;
    /// Of all the scene's instances, so that hiding one changes no other's keys.
    std::span<const FirstElement> firsts;
  };

  Placed place(std::size_t instance, const glm::dmat4& transform) const;
  std::vector<Placed> place(std::span<const InstancePose> poses) const;

  std::shared_ptr<const Samples> samples_for(const Camera& camera, const Region& region, bool with_cells,
                                             Backend& backend);
  void add_view(DrawList& list, const Camera& camera, const RenderOptions& options, const Shown& shown) const;
  /// Appends the draws of one face of the list's last view.
  void add_cube_face(DrawList& list, const Camera& camera, const RenderOptions& options,
                     std::int32_t cube_face, const Shown& shown) const;

  const SceneData& scene_;
  const Tuning& tuning_;
  std::vector<Placed> placed_;
  std::deque<std::pair<Camera, std::shared_ptr<const Samples>>> recent_samples_;
};

}  // namespace rastrum
