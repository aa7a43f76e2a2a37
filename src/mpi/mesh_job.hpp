#pragma once

// Sort-last parallel rendering (Molnar et al., "A sorting classification of parallel rendering", 1994).

#include "mpi/portion.hpp"
#include "mpi/rank_job.hpp"
#include "render/engine.hpp"
#include "scene/bounds.hpp"

namespace rastrum::mpi {

/// --split mesh: every rank draws its own triangles in every view. The keys are merged by their minimum, each
/// rank resolves the pixels that its triangles won, and the leader gathers and writes the layers.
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

  /// The leader prints the slowest rank's times, and the largest peak memory.
  void print_timing() const;

 private:
  Measure measure(bool always_tight = false) const;
  void share_normals();
  Frame draw(const Camera& camera, const RenderOptions& options);
  /// Gives a batch the numbers and the depth range that it would have in one process.
  void renumber(Batch& batch) const;
  void resolve_own(const rules::Uniforms& uniforms, const rules::Targets& targets,
                   const rules::Key* keys) const;
  void gather(const Batch& batch, const Output& output, rules::ColorSum* sums) const;

  Portion portion_;
  std::optional<ThreadPool> threads_;
  Tuning tuning_;
  std::unique_ptr<SceneData> data_;
  std::unique_ptr<Backend> backend_;
  std::unique_ptr<Planner> planner_;
  BufferPool pool_{allocate_host};
  bool has_translucent_ = false;  ///< on any rank
  std::size_t views_drawn_ = 0;
  double drawing_ = 0, merging_ = 0;  ///< seconds
};

}  // namespace rastrum::mpi
