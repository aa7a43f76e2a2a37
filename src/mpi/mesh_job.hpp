#pragma once

#include "mpi/rank_job.hpp"
#include "mpi/sort_last.hpp"
#include "scene/bounds.hpp"

namespace rastrum::mpi {

/// --split mesh: every rank draws its own triangles in every view, and the leader writes the frames.
class MeshJob final : public RankJob {
 public:
  using RankJob::RankJob;

  void load(const cli::Arguments& arguments) override;
  Bounds bounds() const override { return measure(true)(glm::dmat4(1.0)); }
  Camera frame(const Camera& camera, const glm::dvec3& up) const override {
    return frame_measured(camera, measure(), up);
  }
  std::vector<Camera> orbit(const Camera& camera, int count, const glm::dvec3& up) const override {
    return turntable_measured(camera, count, measure(), up);
  }
  std::vector<std::size_t> take_views(const std::vector<std::size_t>& unfinished) override {
    return world_.broadcast(unfinished);
  }
  DeviceInfo prepare(const RendererOptions& options, const RenderOptions& drawing) override;
  void render(std::span<const Camera> cameras, const RenderOptions& options,
              const Renderer::FrameCallback& on_frame) override;

  Times times() const { return compositor_ ? compositor_->times() : Times(); }

 private:
  Measure measure(bool always_tight = false) const;

  Portion portion_;
  std::optional<SortLast> compositor_;
  std::optional<Engine> engine_;
};

}  // namespace rastrum::mpi
