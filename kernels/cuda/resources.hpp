#pragma once

// Owners of CUDA's resources. Each is made on the current device.

#include <cstddef>
#include <memory>
#include <span>
#include <string>

#include "cuda/check.hpp"

namespace rastrum::cuda {

/// A failure in words, with CUDA's name for it. It is taken off the record.
std::string explain(cudaError_t status);

/// Makes a device current, and the caller's again afterwards.
class DeviceScope {
 public:
  explicit DeviceScope(int device);
  ~DeviceScope();
  DeviceScope(const DeviceScope&) = delete;
  DeviceScope& operator=(const DeviceScope&) = delete;

 private:
  int device_;
  int previous_ = 0;
};

/// Both may be released from any thread, whichever device is current there.
std::shared_ptr<void> allocate_device(std::size_t bytes);
std::shared_ptr<void> allocate_pinned(std::size_t bytes);

using Stream = std::shared_ptr<CUstream_st>;
using Event = std::shared_ptr<CUevent_st>;

/// It does not wait for the default stream.
Stream make_stream();
Event make_event(bool timed = false);

/// What `waiter` is given from now on runs after what `stream` was given so far.
void run_after(cudaStream_t waiter, cudaStream_t stream, const Event& event);

void upload(void* device, const void* host, std::size_t bytes, cudaStream_t stream);

/// Memory that only grows, so that a steady frame allocates nothing. Growing loses its contents.
class Scratch {
 public:
  explicit Scratch(std::shared_ptr<void> (*allocate)(std::size_t) = allocate_device) : allocate_(allocate) {}

  template <class T>
  T* reserve(std::size_t count) {
    return static_cast<T*>(reserve_bytes(count * sizeof(T)));
  }

  template <class T>
  const T* assign(std::span<const T> values, cudaStream_t stream) {
    T* device = reserve<T>(values.size());
    upload(device, values.data(), values.size_bytes(), stream);
    return device;
  }

 private:
  void* reserve_bytes(std::size_t bytes);

  std::shared_ptr<void> (*allocate_)(std::size_t);
  std::shared_ptr<void> memory_;
  std::size_t bytes_ = 0;
};

/// Arrays that share one allocation start at multiples of a cache line.
constexpr std::size_t padded(std::size_t bytes) { return (bytes + 127) / 128 * 128; }

}  // namespace rastrum::cuda
