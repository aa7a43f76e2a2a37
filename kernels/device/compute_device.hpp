#pragma once

// A back end's memory, and kernels over it: for work that is the same text on every processor.

#include <algorithm>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "lift/kernels.hpp"

namespace rastrum {

/// Its calls take effect in order. Only download() and wait() need have finished when they return.
class ComputeDevice {
 public:
  virtual ~ComputeDevice() = default;

  virtual bool is_on_host() const = 0;
  /// Uninitialised. It must be released before the back end is.
  virtual std::shared_ptr<void> allocate(std::size_t bytes) = 0;
  virtual void fill(void* memory, int byte, std::size_t bytes) = 0;
  /// `host` must stay as it is until the next wait.
  virtual void upload(void* memory, const void* host, std::size_t bytes) = 0;
  virtual void download(void* host, const void* memory, std::size_t bytes) = 0;
  /// Throws InvalidArgument, with the name, unless this is memory of its device.
  virtual void require_on_device(std::span<const std::byte> memory, const std::string& name) = 0;

  /// Calls the kernel with each index below `count`.
  virtual void run(const Sweep& kernel, std::uint32_t count) = 0;
  /// Replaces each count by the sum up to and including it.
  virtual void scan(std::uint32_t* counts, std::uint32_t length) = 0;
  virtual void wait() = 0;
};

/// On the current ThreadPool.
class HostDevice : public ComputeDevice {
 public:
  bool is_on_host() const override { return true; }
  /// With room for a vector load that starts inside it.
  std::shared_ptr<void> allocate(std::size_t bytes) override;
  void fill(void* memory, int byte, std::size_t bytes) override;
  void upload(void* memory, const void* host, std::size_t bytes) override { download(memory, host, bytes); }
  void download(void* host, const void* memory, std::size_t bytes) override;
  void require_on_device(std::span<const std::byte> memory, const std::string& name) override;
  void run(const Sweep& kernel, std::uint32_t count) override;
  void scan(std::uint32_t* counts, std::uint32_t length) override;
  void wait() override {}
};

ComputeDevice& host_workbench();

/// An array on a workbench that only grows. Growing loses its contents.
template <class T>
class DeviceArray {
 public:
  explicit DeviceArray(ComputeDevice& bench) : device_(&bench) {}

  T* data() const { return static_cast<T*>(memory_.get()); }

  T* reserve(std::size_t count) {
    if (count > capacity_ || !memory_) {
      memory_.reset();
      capacity_ = 0;
      memory_ = device_->allocate(std::max<std::size_t>(count, 1) * sizeof(T));
      capacity_ = count;
    }
    return data();
  }

  T* filled(std::size_t count, int byte) {
    device_->fill(reserve(count), byte, count * sizeof(T));
    return data();
  }

  /// Values in host memory, where kernels can read them. On the host that is where they are.
  const T* share(std::span<const T> values) {
    if (device_->is_on_host()) return values.data();
    device_->upload(reserve(values.size()), values.data(), values.size_bytes());
    return data();
  }

  /// Some of its values, where the host can read them: in `room`, unless they are there already.
  std::span<const T> read(std::size_t first, std::size_t count, std::vector<T>& room) const {
    if (device_->is_on_host()) return {data() + first, count};
    room.resize(count);
    device_->download(room.data(), data() + first, count * sizeof(T));
    return room;
  }

  T at(std::size_t index) const {
    T value;
    device_->download(&value, data() + index, sizeof value);
    return value;
  }

 private:
  ComputeDevice* device_;
  std::shared_ptr<void> memory_;
  std::size_t capacity_ = 0;
};

}  // namespace rastrum
