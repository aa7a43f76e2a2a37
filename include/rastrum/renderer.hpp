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
#include "rastrum/scene.hpp"

namespace rastrum {

enum class Mode {
  surface,    ///< meshes without triangles are drawn as points in every mode
  wireframe,  ///< the outline of each triangle's visible part, one pixel wide
  points,     ///< each vertex in the pixel that holds its projection
};

/// Which faces to leave out. Counter-clockwise is the front, also under a mirroring transform.
enum class Cull { none, back, front };

/// What the colour layer shows.
enum class Shading {
  lit,      ///< base colour under lights that move with the camera
  unlit,    ///< base colour
  normals,  ///< (normal + 1) / 2
  ids,      ///< a colour for each triangle
  depth,    ///< grey, from bright at the front of the scene's box to dark at its back
};

/// The frame of reference of normals. Camera space is x right, y up, z towards the viewer.
enum class Space { world, camera };

/// Where a frame's layers are left.
enum class Memory { host, device };

struct RenderOptions {
  Layer layers = Layer::color;
  Mode mode = Mode::surface;
  Cull cull = Cull::none;
  Shading shading = Shading::lit;
  int samples = 1;  ///< colour samples a pixel, up to limits::samples; each costs about one more frame
  Color background{255, 255, 255, 255};
  Space normal_space = Space::world;
  /// Each triangle's own normal, in place of the mesh's normals or the smooth ones worked out for it.
  bool flat = false;
  /// Memory::device needs a CUDA renderer. The layers are complete when the frame is handed over, and
  /// their memory is reused once the last copy of an image is gone: finish your own reads before that.
  Memory memory = Memory::host;
};

struct RendererOptions {
  Device device;
  int threads = 0;  ///< CPU threads; 0 is one for each core that the process may use
  /// Bytes of device memory for the scene; 0 is three quarters of what is free. A larger scene is streamed
  /// through in pieces. Frame buffers and queues come on top.
  std::size_t memory_budget = 0;
  /// A cudaStream_t of the device, not owned, which must outlive the renderer. Null gives it its own.
  void* cuda_stream = nullptr;
};

/// How long one stage of a frame took.
struct StageTime {
  std::string name;
  double milliseconds = 0;
};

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

  /// Moves the vertices of a mesh, relative to its origin, for this renderer alone and without preparing
  /// again. Normals are then worked out from the triangles. Throws InvalidArgument for a wrong count.
  void update_positions(std::size_t mesh, std::span<const glm::vec3> positions);

  /// Draws one view and times it: on CUDA each stage, with events; then the whole "frame", on the host.
  std::vector<StageTime> profile(const Camera& camera, const RenderOptions& options = {});

  /// The device in use; never Kind::automatic.
  const DeviceInfo& device() const noexcept;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rastrum
