#pragma once

// Owners of CUDA's resources. Each is made on the current device.

#include <cstddef>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <string>

#include "device/cuda/check.hpp"

namespace rastrum::cuda {

/// A failure in words, with CUDA's name for it. It is taken off the record.
std::string explain(cudaError_t status);

/// The latest CUDA that the driver runs, as in CUDART_VERSION; 0 without a driver.
int driver_version();

/// The calling thread's; 0 if it has chosen none.
int current_device();

/// Makes a device current, and afterwards the caller's context again, or none. Going back by cudaSetDevice
/// would make a context, of some 500 MiB, on a device that the caller never used.
class DeviceScope {
 public:
  explicit DeviceScope(int device);
  /// For clean-up, which must make no call to CUDA unless has_entered().
  DeviceScope(int device, std::nothrow_t tag) noexcept;
  ~DeviceScope();
  DeviceScope(const DeviceScope&) = delete;
  DeviceScope& operator=(const DeviceScope&) = delete;

  /// False in a forked child, whose resources are its parent's and must be left alone.
  bool has_entered() const { return has_entered_; }

 private:
  cudaError_t enter(int device) noexcept;

  void* callers_ = nullptr;
  bool has_switched_ = false;
  bool has_entered_ = true;
};

/// Both may be released from any thread, whichever device is current there. cudaFree does not promise to wait
/// for queued work, so they first wait for `user`, which must outlive them. With null, that is the owner's
/// task.
std::shared_ptr<void> allocate_device(std::size_t bytes, cudaStream_t user);
std::shared_ptr<void> allocate_pinned(std::size_t bytes, cudaStream_t user);

using Stream = std::shared_ptr<CUstream_st>;
using Event = std::shared_ptr<CUevent_st>;

/// It does not wait for the default stream.
Stream make_stream();
Event make_event(bool timed = false);

/// What `waiter` is given from now on runs after what `stream` was given so far.
void run_after(cudaStream_t waiter, cudaStream_t stream, const Event& event);

/// Captures the work that `enqueue` gives `stream` in a graph, runs that so many `times`, and waits for it.
void run_as_graph(cudaStream_t stream, const std::function<void()>& enqueue, int times);

/// Throws InvalidArgument unless the device's kernels can read both ends of `memory`.
void require_on_device(std::span<const std::byte> memory, int device, const std::string& name);

void upload(void* device, const void* host, std::size_t bytes, cudaStream_t stream);
void download(void* host, const void* device, std::size_t bytes, cudaStream_t stream);
void fill_bytes(void* device, int byte, std::size_t bytes, cudaStream_t stream);

/// Arrays that share one allocation start at multiples of a cache line.
constexpr std::size_t padded(std::size_t bytes) { return (bytes + 127) / 128 * 128; }

}  // namespace rastrum::cuda
