#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "rastrum/camera.hpp"
#include "rastrum/device.hpp"
#include "rastrum/frame.hpp"
#include "rastrum/options.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// A scene, prepared for one device. Calls on one renderer take turns; separate renderers run at once.
/// Every call leaves the thread's current CUDA device as it was, and may throw DeviceError, after which the
/// renderer still works unless CUDA has lost its context.
class RASTRUM_API Renderer {
 public:
  /// Called with a camera's index and its frame. What it throws ends the batch and reaches the caller.
  using FrameCallback = std::function<void(std::size_t, Frame)>;

  /// Prepares and uploads `scene`, which it shares: the argument need not be kept. Throws InvalidArgument
  /// for bad options, and LimitError for more than limits::view_elements.
  explicit Renderer(const Scene& scene, const RendererOptions& options = {});
  ~Renderer();
  Renderer(Renderer&&) noexcept;
  Renderer& operator=(Renderer&&) noexcept;
  Renderer(const Renderer&) = delete;
  Renderer& operator=(const Renderer&) = delete;

  /// Draws one view. Throws InvalidArgument for bad options, and LimitError for too many points.
  Frame render(const Camera& camera, const RenderOptions& options = {});

  /// Draws many views, faster than one by one: small views share their work, and their allocation.
  std::vector<Frame> render(std::span<const Camera> cameras, const RenderOptions& options = {});

  /// The same in constant memory: frames go to `on_frame` in order, on this thread, while a GPU draws the
  /// next ones. Calling this renderer from `on_frame` throws InvalidArgument.
  void render(std::span<const Camera> cameras, const RenderOptions& options, const FrameCallback& on_frame);

  /// Draws views of one size straight into one image a layer, each view below the one before: an array of
  /// (views, height, width) that is aligned to 256 bytes. `on_progress`, if given, gets the number of
  /// finished views now and then, and is like `on_frame` otherwise. Throws InvalidArgument for no cameras or
  /// mixed sizes.
  Frame render_stacked(std::span<const Camera> cameras, const RenderOptions& options = {},
                       const std::function<void(std::size_t)>& on_progress = {});

  /// For each vertex or face, 1 if it is in the camera's image and range and no triangle hides it, else 0.
  /// Each is tested on its own ray, so the image's size does not matter. Throws InvalidArgument for bad
  /// options, and LimitError from 2^31 of them.
  std::vector<std::uint8_t> visible(const Camera& camera, Elements elements,
                                    const VisibilityOptions& options = {});

  /// The same for points of the world.
  std::vector<std::uint8_t> visible(const Camera& camera, std::span<const glm::dvec3> points,
                                    const VisibilityOptions& options = {});

  /// Moves the vertices of a mesh, relative to its origin, for this renderer alone and without preparing
  /// again. Normals are then worked out from the triangles. Throws InvalidArgument for a wrong count.
  void update_positions(std::size_t mesh, std::span<const glm::vec3> positions);

  /// The same from the memory of this renderer's CUDA device, with `origin` subtracted from each position.
  /// They are read on cuda_stream(), and may change again once this returns. While the mesh fits the memory
  /// budget, the host does no work on it. Throws InvalidArgument also for any other memory.
  void update_positions_from_device(std::size_t mesh, std::span<const glm::vec3> positions,
                                    const glm::dvec3& origin = glm::dvec3(0));

  /// Draws one view and times it: on CUDA each stage, with events; then the whole "frame", on the host.
  std::vector<StageTime> profile(const Camera& camera, const RenderOptions& options = {});

  /// The device in use; never Kind::automatic.
  const DeviceInfo& device() const noexcept;

  /// The cudaStream_t of its kernels, which lasts as long as it does. Null on the CPU.
  void* cuda_stream() const noexcept;

 private:
  friend class Lift;
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rastrum
