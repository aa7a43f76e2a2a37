#pragma once

// Finds which sites a camera sees, on a back end's workbench.

#include "device/compute_device.hpp"
#include "render/planner.hpp"

namespace rastrum {

/// One camera and its sites.
struct Survey {
  Camera camera;
  RenderOptions options;
  std::uint32_t count;
  rules::Sites sites;
  rules::Viewer viewer;
  rules::SiteSamples samples;
};

/// Throws LimitError for more sites than can be numbered.
std::uint32_t checked_site_count(std::uint64_t count);

/// What it returns is in the workbench's memory, and lasts until the next begin().
class Surveyor {
 public:
  Surveyor(const SceneData& scene, const Planner& planner, Backend& backend);

  const SceneData& scene() const { return scene_; }
  Workbench& bench() const { return bench_; }

  /// Of vertices or faces.
  std::uint32_t count_of(rules::SiteKind kind) const;

  /// A sweep must then place each of the survey's samples, or leave it out. `listed` is in the workbench's
  /// memory.
  Survey begin(const Camera& camera, const RenderOptions& options, rules::SiteKind kind,
               rules::Array<rules::Vec3d> listed = {});

  /// Draws the samples, and returns whether each site is seen.
  const BenchArray<std::uint8_t>& judge(const Survey& survey, double tolerance);

  /// How many samples judge() has drawn.
  std::uint32_t sample_count() const { return sorted_cells_ == 0 ? 0 : cell_starts_.at(sorted_cells_); }

  /// The whole of Renderer::visible(). `points` are in host memory.
  std::vector<std::uint8_t> visible(const Camera& camera, rules::SiteKind kind,
                                    std::span<const glm::dvec3> points, const VisibilityOptions& options);

 private:
  const rules::Shape* share_shapes();
  std::shared_ptr<Samples> sort_samples(const Survey& survey);

  const SceneData& scene_;
  const Planner& planner_;
  Backend& backend_;
  Workbench& bench_;
  std::uint64_t shared_revision_ = 0;
  std::vector<rules::Shape> host_shapes_;
  std::vector<rules::Placement> host_placements_;
  std::vector<BenchArray<rules::Vec3>> positions_;
  std::vector<BenchArray<rules::Corners>> triangles_;
  const rules::Shape* shared_shapes_ = nullptr;
  std::uint32_t sorted_cells_ = 0;
  BenchArray<rules::Shape> shapes_{bench_};
  BenchArray<rules::Placement> placements_{bench_};
  BenchArray<rules::Vec3d> points_{bench_};
  BenchArray<std::int32_t> x_{bench_}, y_{bench_};
  BenchArray<std::uint8_t> faces_{bench_}, seen_{bench_};
  BenchArray<rules::Box> least_{bench_};
  BenchArray<std::uint32_t> cell_starts_{bench_}, slot_pixels_{bench_};
  BenchArray<rules::Key> keys_{bench_};
};

}  // namespace rastrum
