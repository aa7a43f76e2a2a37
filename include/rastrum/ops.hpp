#pragma once

// Differentiable rasterization, on positions in clip space. docs/gradients.md has the conventions, which are
// not those of Renderer: row 0 is the bottom, ids count from 1, and no face is culled.
//
// B is the batch, V vertices, T triangles, H x W the image, and C channels.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "rastrum/device.hpp"

namespace rastrum::ops {

/// A view of an array without gaps, last axis fastest, in the memory of a context's device. It owns nothing.
/// Without a shape it is left out. A result must not overlap any other array of its call.
template <class T>
struct Tensor {
  T* data = nullptr;
  std::vector<std::int64_t> shape{};

  bool is_given() const noexcept { return !shape.empty(); }
  operator Tensor<const T>() const { return {data, shape}; }
};

using Input = Tensor<const float>;
using Output = Tensor<float>;
using Indices = Tensor<const std::int32_t>;

/// The triangles of one view.
struct Range {
  std::int32_t first, count;
};

struct Rasterization {
  Input pos;    ///< (B, V, 4); or (V, 4), with `ranges`
  Indices tri;  ///< (T, 3)
  std::optional<std::vector<Range>> ranges{};
  Input previous{};  ///< the `rast` of the layer before: only what lies behind it is drawn
};

struct Interpolation {
  Input attr;  ///< (B, V, C), (1, V, C) or (V, C)
  Input rast;
  Indices tri;
  Input rast_db{};                         ///< needed for `diff_attrs`
  std::vector<std::int32_t> diff_attrs{};  ///< the K channels whose derivatives are wanted
};

enum class Filter { nearest, linear, linear_mipmap_nearest, linear_mipmap_linear };
enum class Boundary { wrap, clamp, zero, cube };

struct Sampling {
  /// The texture, (B or 1, h, w, C), or a cube map, (B or 1, 6, n, n, C); then any of its mip levels in
  /// order.
  std::vector<Input> levels;
  Input uv;                ///< (B, H, W, 2); for a cube map, directions (B, H, W, 3)
  Input uv_da{};           ///< dX and dY of each of those: (B, H, W, 4 or 6)
  Input mip_level_bias{};  ///< (B, H, W)
  Filter filter = Filter::linear;
  Boundary boundary = Boundary::wrap;
};

struct SamplingGradients {
  std::vector<Output> levels{};  ///< none, or one for each level
  Output uv{}, uv_da{}, mip_level_bias{};
};

struct Antialiasing {
  Input color;  ///< (B, H, W, C)
  Input rast;
  Input pos;  ///< as it was rasterized
  Indices tri;
};

struct ContextOptions {
  Device device{};
  int threads = 0;  ///< of the CPU; 0 is one for each core
  /// A cudaStream_t of the device, not owned, which must outlive the context and its memory. Null gives it
  /// its own; cudaStreamLegacy is the default stream.
  void* cuda_stream = nullptr;
  /// On CUDA, if it is set: returns so many bytes of the device, aligned to 256. Each call then takes its
  /// scratch memory from here, on the calling thread, and lets go of it on its return, while its kernels are
  /// still queued. So the memory may be reused only by later work on `cuda_stream`, as it is by PyTorch's
  /// allocator and cudaFreeAsync. What it throws reaches the caller.
  std::function<std::shared_ptr<void>(std::size_t)> allocate_scratch{};
};

/// The operations on one device, with the memory that they reuse. Every result has the same bits on every
/// device and at any thread count. Calls from several threads take turns.
///
/// A backward pass takes the arguments of its forward one. A gradient has the shape of what it belongs to;
/// one that is left out counts as zero, or is not worked out. Results are overwritten.
///
/// Each throws InvalidArgument, which names the argument, for a wrong shape, memory or index; LimitError
/// beyond 2^24 triangles, or from 2^31 pixels, vertices or texels in all; and DeviceError.
///
/// On CUDA the work is queued on the stream. The host waits only for new memory, and to check the indices of
/// a mesh whose counts are new to it. Later, a triangle with a wrong index is left out, and is reported by
/// one of the next calls or by wait().
///
/// The operations can be captured in a CUDA graph, which reports no wrong index. Without `allocate_scratch`,
/// the context must outlive the graph.
class RASTRUM_API Context {
 public:
  explicit Context(const ContextOptions& options = {});
  ~Context();
  Context(Context&&) noexcept;
  Context& operator=(Context&&) noexcept;
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  /// `rast` (B, H, W, 4) gets (u, v, z/w, triangle + 1), and `rast_db` (du/dX, du/dY, dv/dX, dv/dY).
  void rasterize(const Rasterization& in, const Output& rast, const Output& rast_db = {});
  void rasterize_backward(const Input& pos, const Indices& tri, const Input& rast, const Input& grad_rast,
                          const Input& grad_rast_db, const Output& grad_pos);

  /// `out` is (B, H, W, C), and `out_da` (B, H, W, 2 K). A pixel whose id names no triangle is empty.
  void interpolate(const Interpolation& in, const Output& out, const Output& out_da = {});
  void interpolate_backward(const Interpolation& in, const Input& grad_out, const Input& grad_out_da,
                            const Output& grad_attr, const Output& grad_rast = {},
                            const Output& grad_rast_db = {});

  /// `out` is (B, H, W, C). It is 0 where a coordinate is not finite, or a direction is zero.
  void texture(const Sampling& in, const Output& out);
  void texture_backward(const Sampling& in, const Input& grad_out, const SamplingGradients& gradients);

  /// Makes the next mip level, whose sides are half as long, rounded down, and at least 1.
  void downsample(const Input& fine, const Output& coarse);
  /// Unlike the others, this adds to its result.
  void downsample_backward(const Input& grad_coarse, const Output& grad_fine);

  /// `topology` (T, 3) gets which edges are shared. It serves for as long as `tri` stays the same.
  void find_topology(const Indices& tri, const Tensor<std::int32_t>& topology);
  /// `out` has the shape of the colours. `silhouettes` (B, H, W, 2) is for the backward pass.
  void antialias(const Antialiasing& in, const Indices& topology, const Output& out,
                 const Tensor<std::int32_t>& silhouettes);
  void antialias_backward(const Antialiasing& in, const Indices& silhouettes, const Input& grad_out,
                          const Output& grad_color, const Output& grad_pos, float pos_gradient_boost = 1);

  /// Uninitialised memory of the device, which may outlive the context. Once it is let go, the context's
  /// later calls may reuse it.
  std::shared_ptr<void> allocate(std::size_t bytes);
  /// Between the host's memory and the device's. Both have finished when they return.
  void upload(void* memory, const void* host, std::size_t bytes);
  void download(void* host, const void* memory, std::size_t bytes);

  /// Returns once all calls so far have finished.
  void wait();

  const DeviceInfo& device() const noexcept;
  /// The cudaStream_t of its kernels. Null on the CPU.
  void* cuda_stream() const noexcept;

 private:
  friend struct ContextFactory;
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rastrum::ops
