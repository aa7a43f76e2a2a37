#pragma once

#include "mpi/rank_job.hpp"
#include "mpi/timing.hpp"
#include "render/engine.hpp"

namespace rastrum::mpi {

/// --split mesh for prepared files. Every rank maps them whole and draws some bands of each view, and so
/// reads only the part of the mesh that is in those. No keys need merging, and the leader writes the frames.
class RegionJob final : public RankJob {
 public:
  using RankJob::RankJob;

  /// Whether all the models are prepared files. Throws FileError.
  static bool suits(const cli::Arguments& arguments);

  std::vector<std::size_t> take_views(const std::vector<std::size_t>& unfinished) override {
    return world_.broadcast(unfinished);
  }
  DeviceInfo prepare(const RendererOptions& options, const RenderOptions& drawing) override;
  void render(std::span<const Camera> cameras, const RenderOptions& options,
              const Renderer::FrameCallback& on_frame) override;

  Times times() const { return times_; }

 private:
  /// The whole view, with zeros for the other ranks' bands.
  Frame draw_bands(const Camera& camera, const RenderOptions& options);

  std::optional<Engine> engine_;
  Times times_;
};

}  // namespace rastrum::mpi
