#pragma once

// What a command needs from its process, or from its share of an MPI job.

#include <functional>
#include <optional>

#include "cli/arguments.hpp"

namespace rastrum::cli {

/// What a run has done so far.
struct Tally {
  std::uint64_t views = 0;
  std::uint64_t seeing_views = 0;  ///< that show anything
  std::uint64_t overflowed_depths = 0;
  std::uint64_t filled_views = 0;  ///< that show more than a speck

  friend Tally operator+(const Tally& a, const Tally& b) {
    return {a.views + b.views, a.seeing_views + b.seeing_views, a.overflowed_depths + b.overflowed_depths,
            a.filled_views + b.filled_views};
  }
};

/// The scene and the renderer of a command, in one process. rastrum-mpi overrides what its ranks share.
class Job {
 public:
  using Report = std::function<void(const Tally&)>;

  virtual ~Job() = default;

  /// Whether this process speaks for all.
  virtual bool leads() const { return true; }

  virtual void load(const Arguments& arguments);
  /// In place of load(), for a job whose processes each hold the whole scene.
  void adopt(const Scene& model, const glm::dmat4& placement) { scene_.append(model, placement); }
  const Scene& scene() const { return scene_; }

  virtual Bounds bounds() const { return scene_.bounds(); }
  virtual Camera frame(const Camera& camera, const glm::dvec3& up) const {
    return frame_scene(camera, scene_, up);
  }
  virtual std::vector<Camera> orbit(const Camera& camera, int count, const glm::dvec3& up) const {
    return turntable(camera, count, scene_, up);
  }

  /// Which of the views that the leader finds unfinished this process draws.
  virtual std::vector<std::size_t> take_views(const std::vector<std::size_t>& unfinished) {
    return unfinished;
  }

  /// The threads that this process should use, if the user asked for `wanted`.
  virtual int threads(int wanted) const { return wanted; }

  /// Likewise, the device.
  virtual Device device(const Device& wanted) const { return wanted; }

  virtual DeviceInfo prepare(const RendererOptions& options, const RenderOptions& /*drawing*/) {
    return renderer_.emplace(scene_, options).device();
  }

  /// Of a job whose processes each hold the whole scene, once it is prepared.
  Renderer& renderer() { return renderer_.value(); }

  /// Both leave on the leader what all processes have gathered.
  virtual void join_lifts(Lift& /*own*/) {}
  virtual void sum_counts(std::span<std::int32_t> /*own*/) {}

  /// `on_frame` gets the frames that this process is to write.
  virtual void render(std::span<const Camera> cameras, const RenderOptions& options,
                      const Renderer::FrameCallback& on_frame) {
    renderer_->render(cameras, options, on_frame);
  }

  /// Reports the tally of all processes on the leader. The last call waits until all have made theirs.
  virtual void share_tally(const Tally& own, bool /*is_last*/, const Report& report) { report(own); }

 protected:
  Scene scene_;
  std::optional<Renderer> renderer_;
};

/// The options for loading what these arguments draw.
LoadOptions load_options(const Arguments& arguments, const Job& job);

/// Prepares the job on its share of the machine, and says on which device. Returns the threads that it may
/// use, or 0 for all.
int prepare_and_announce(Job& job, const Arguments& arguments, const RenderOptions& drawing);

void print_warnings(const std::vector<std::string>& warnings);

}  // namespace rastrum::cli
