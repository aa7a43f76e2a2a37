#pragma once

// From cameras and instances to draw calls.

#include <deque>
#include <span>

#include "prepare/scene_data.hpp"

namespace rastrum {

rules::Style style_of(const RenderOptions& options);

/// Whether the picture composites translucent surfaces, if there are any.
bool shows_through(const RenderOptions& options);

/// Throws LimitError if a view cannot number this many triangles and points.
void require_numberable(std::uint64_t elements);

/// Turns cameras and options into the batches that a back end draws. All matrices are multiplied here, in
/// double and about each mesh's origin, and narrowed last.
class Planner {
 public:
  /// Throws LimitError if the scene has more triangles than a view can number.
  Planner(const SceneData& scene, const Tuning& tuning);

  /// A batch of the first camera and of as many after it as can share its work. Throws InvalidArgument for
  /// bad options. The back end must be the same in every call, and outlive the planner, which keeps its
  /// lenses.
  Batch plan(std::span<const Camera> cameras, const RenderOptions& options, Backend& backend);

 private:
  /// What does not depend on the camera.
  struct Placed {
    glm::dmat4 placement;
    rules::Mat3 normal_to_world;
    bool mirrored;
  };

  std::shared_ptr<const Samples> samples_for(const Camera& camera, bool with_cells, Backend& backend);
  std::vector<std::uint32_t> number_elements(Mode mode) const;
  void add_view(Batch& batch, const Camera& camera, const RenderOptions& options,
                std::span<const std::uint32_t> first_ids) const;
  /// Appends the draws of one face of the batch's last view.
  void add_face(Batch& batch, const Camera& camera, const RenderOptions& options, std::int32_t face,
                std::span<const std::uint32_t> first_ids) const;

  const SceneData& scene_;
  const Tuning& tuning_;
  std::vector<Placed> placed_;
  std::deque<std::pair<Camera, std::shared_ptr<const Samples>>> recent_samples_;
};

}  // namespace rastrum
