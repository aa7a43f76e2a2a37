#pragma once

// Finds which sites a camera sees, on a back end's device.

#include "device/device_array.hpp"
#include "lift/kernels.hpp"
#include "render/planner.hpp"

namespace rastrum {

/// One camera and its sites.
struct SiteView {
  Camera camera;
  RenderOptions options;
  std::uint32_t count;
  rules::Sites sites;
  rules::Viewer viewer;
  rules::SiteSamples samples;
};

/// Throws LimitError for more sites than can be numbered.
std::uint32_t checked_site_count(std::uint64_t count);

/// How many vertices or faces a scene has, after instancing. Throws as the function above does.
std::uint32_t count_sites(const Scene& scene, rules::SiteKind kind);

/// The upper three rows of a matrix.
rules::Placement to_placement(const glm::dmat4& matrix);

/// From an instance's mesh to the world, in a view with these poses, or with none. For a hidden instance it
/// is not a number, which no camera sees.
glm::dmat4 posed_placement(const Scene& scene, std::size_t instance, std::span<const InstancePose> poses);

/// Its calls may throw OverBudget. What it returns is in the device's memory, and lasts until the next
/// begin().
class VisibilityQuery {
 public:
  VisibilityQuery(const SceneData& scene, const Planner& planner, Backend& backend);

  const SceneData& scene() const { return scene_; }
  ComputeDevice& device() const { return device_; }

  /// A kernel must then place each of the view's samples, or leave it out. `listed` is in the device's
  /// memory. With vertices or faces, it has the places of those that are asked about, or is empty for all.
  SiteView begin(const Camera& camera, const RenderOptions& options, rules::SiteKind kind,
                 rules::Array<rules::Vec3d> listed = {});

  /// Draws the samples, and returns whether each site is seen.
  const BudgetedArray<std::uint8_t>& judge(const SiteView& view, double tolerance);

  /// How many samples judge() has drawn.
  std::uint32_t sample_count() const { return sorted_cells_ == 0 ? 0 : cell_starts_.at(sorted_cells_); }

  /// The whole of Renderer::visible(). `points` are in host memory.
  std::vector<std::uint8_t> visible(const Camera& camera, rules::SiteKind kind,
                                    std::span<const glm::dvec3> points, const VisibilityOptions& options);

 private:
  const rules::MeshGeometry* share_meshes();
  std::shared_ptr<Samples> sort_samples(const SiteView& view);

  const SceneData& scene_;
  const Planner& planner_;
  Backend& backend_;
  ComputeDevice& device_;
  std::uint64_t shared_revision_ = 0;
  std::vector<rules::MeshGeometry> host_meshes_;
  std::vector<rules::Placement> host_placements_;
  std::vector<BudgetedArray<rules::Vec3>> positions_;
  std::vector<BudgetedArray<rules::Corners>> triangles_;
  const rules::MeshGeometry* shared_meshes_ = nullptr;
  std::uint32_t sorted_cells_ = 0;
  BudgetedArray<rules::MeshGeometry> meshes_{device_};
  BudgetedArray<rules::Placement> placements_{device_};
  BudgetedArray<rules::Vec3d> points_{device_};
  BudgetedArray<std::int32_t> x_{device_}, y_{device_};
  BudgetedArray<std::uint8_t> cube_faces_{device_}, seen_{device_};
  DeviceArray<rules::Box> least_{device_};
  BudgetedArray<std::uint32_t> cell_starts_{device_}, slot_pixels_{device_};
  BudgetedArray<rules::Key> keys_{device_};
};

}  // namespace rastrum
