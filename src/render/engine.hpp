#pragma once

// The render loop: plan a batch, start it on a back end, and hand out its frames.

#include <mutex>

#include "device/parallel.hpp"
#include "lift/sites.hpp"
#include "rastrum/renderer.hpp"
#include "render/planner.hpp"

namespace rastrum {

/// Makes one frame of what several processes draw, each with its own part of a scene. An engine that has one
/// draws a view at a time, and every process must ask for the same views.
class Compositor {
 public:
  virtual ~Compositor() = default;

  /// Is called once, before anything is drawn.
  virtual void prepare(SceneData& scene) = 0;
  /// Gives a planned batch the numbers that it would have in the whole scene.
  virtual void renumber(Batch& batch) = 0;
  /// Returns the batch's layers in host memory, from `pool`.
  virtual Output draw(const SceneData& scene, const Batch& batch, HostKeys& keys, BufferPool& pool) = 0;
};

/// What users do not choose, and tests do.
struct EngineOptions {
  Tuning tuning;
  bool reference = false;            ///< the scalar reference, whatever the device
  std::span<const Bounds> boxes{};   ///< as for SceneData
  Compositor* compositor = nullptr;  ///< not owned
};

class VisibilityQuery;

/// The workings of a Renderer.
class Engine {
 public:
  Engine(const Scene& scene, const RendererOptions& options, const EngineOptions& inner = {});
  ~Engine();
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  void render(std::span<const Camera> cameras, const RenderOptions& options,
              const Renderer::FrameCallback& on_frame, std::vector<StageTime>* times = nullptr);
  Frame render(const Camera& camera, const RenderOptions& options, std::vector<StageTime>* times = nullptr);
  /// Draws some pixels of a view, with the bits that they have in the whole, in memory that follows their
  /// number. A wireframe's lines are found between neighbours, so those on the region's border may be
  /// missing.
  Frame render_region(const Camera& camera, const rules::Box& pixels, const RenderOptions& options);
  Frame render_stacked(std::span<const Camera> cameras, const RenderOptions& options,
                       const std::function<void(std::size_t)>& on_progress = {});
  void update_positions(std::size_t mesh, std::span<const glm::vec3> positions) {
    move_vertices(mesh, {positions});
  }
  void move_vertices(std::size_t mesh, const NewPositions& positions);

  std::vector<std::uint8_t> visible(const Camera& camera, Elements elements,
                                    const VisibilityOptions& options = {});
  std::vector<std::uint8_t> visible(const Camera& camera, std::span<const glm::dvec3> points,
                                    const VisibilityOptions& options = {});

  /// Draws one view into the memory of the query's device.
  using DrawView = std::function<Frame(const Camera&, RenderOptions)>;

  using QueryWork = std::function<void(VisibilityQuery&, const DrawView&)>;

  /// Runs `work` as one call of the renderer, on its threads, and waits for what that has started. If it
  /// exceeds the memory budget, `on_host` is set and it runs again, with a query on the CPU, which reads the
  /// same prepared geometry. If `on_host` is set already, it starts there.
  void run_query(bool& on_host, const QueryWork& work);

  const DeviceInfo& device() const { return device_; }
  void* cuda_stream() const { return backend_->device().cuda_stream(); }
  ComputeDevice& compute_device() const { return backend_->device(); }
  std::size_t prepared_bytes() const { return scene_->prepared_bytes(); }

 private:
  class Turn;

  struct Started {
    std::unique_ptr<Batch> batch;
    std::unique_ptr<Pending> pending;  ///< destroyed first: it refers to the batch
  };

  /// One call's views.
  struct Request {
    std::span<const Camera> cameras;
    const RenderOptions& options;
    std::vector<StageTime>* times = nullptr;
    Output stack{};  ///< for all views, if they are to be drawn into one
    std::optional<rules::Box> region{};
  };

  /// Gets the index of a finished batch's first view.
  using BatchCallback = std::function<void(std::size_t, const Batch&, const Output&)>;

  /// On the renderer's threads. `task` is asked only if memory runs out.
  void run(const std::function<std::string()>& task, const std::function<void()>& work) const;
  void require_memory(Memory memory) const;
  void draw(const Request& request, const BatchCallback& on_batch);
  Started start(const Request& request, std::size_t first_view);
  std::unique_ptr<Pending> submit(Batch& batch, const RenderOptions& options, std::vector<StageTime>* times);
  void run_query_on(Backend& backend, std::unique_ptr<VisibilityQuery>& query, const QueryWork& work);
  std::vector<std::uint8_t> find_visible(const Camera& camera, rules::SiteKind kind,
                                         std::span<const glm::dvec3> points,
                                         const VisibilityOptions& options);
  bool can_resolve(const Batch& batch, const RenderOptions& options);
  bool recall_positions();
  Output resolve_on_host(const Batch& batch);

  std::recursive_mutex mutex_;
  bool busy_ = false;
  ThreadPool threads_;
  Tuning tuning_;
  Compositor* compositor_;
  std::unique_ptr<SceneData> scene_;
  DeviceInfo device_;
  std::unique_ptr<Backend> backend_;
  SeparateMemory* separate_ = nullptr;  ///< the back end's
  std::unique_ptr<HostKeys> host_keys_;
  std::unique_ptr<Planner> planner_;
  BufferPool pool_{allocate_host};
  std::unique_ptr<Backend> host_backend_;  ///< for queries beyond the memory budget, once there has been one
  std::unique_ptr<VisibilityQuery> query_, host_query_;
  std::size_t too_many_sites_ = SIZE_MAX;  ///< the fewest with which visible() has exceeded the budget
};

/// The device that `wanted` stands for. Throws DeviceError if it is CUDA and cannot be used.
DeviceInfo choose_device(Device wanted);

/// Whether these options read the normals that are worked out for a mesh that has none.
bool wants_smooth_normals(const RenderOptions& options);

}  // namespace rastrum
