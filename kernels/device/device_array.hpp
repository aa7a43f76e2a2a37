#pragma once

#include <algorithm>
#include <cassert>
#include <utility>
#include <vector>

#include "device/compute_device.hpp"

namespace rastrum {

/// An array in a device's memory. It only grows, so that steady work allocates nothing, and growing loses its
/// contents. The device must outlive every call, but not the array itself.
template <class T>
class DeviceArray {
 public:
  explicit DeviceArray(ComputeDevice& device, Residence residence = Residence::device)
      : device_(&device), residence_(residence) {}
  DeviceArray(DeviceArray&&) noexcept = default;
  DeviceArray& operator=(DeviceArray&&) noexcept = default;
  DeviceArray(const DeviceArray&) = delete;
  DeviceArray& operator=(const DeviceArray&) = delete;
  ~DeviceArray() = default;

  /// Null until something has been reserved.
  T* data() const { return static_cast<T*>(memory_.get()); }

  T* reserve(std::size_t count) {
    if (residence_ == Residence::device &&
        std::exchange(epoch_, device_->scratch_epoch()) != device_->scratch_epoch())
      memory_.reset();
    if (memory_ && count <= capacity_) return data();
    // An array that grows again gets room to spare, so that slowly growing work settles.
    constexpr std::size_t most_spare = (std::size_t{16} << 20) / sizeof(T);
    const std::size_t room = memory_ ? count + std::min(count / 2, most_spare) : count;
    memory_.reset();
    memory_ = device_->allocate(room * sizeof(T), residence_);
    capacity_ = room;
    return data();
  }

  /// Reserves `count` values, and sets each of their bytes.
  T* filled(std::size_t count, int byte) {
    device_->fill(reserve(count), byte, count * sizeof(T));
    return data();
  }

  /// Copies values from the host. They must stay as they are until the device's next wait.
  T* assign(std::span<const T> values) {
    device_->upload(reserve(values.size()), values.data(), values.size_bytes());
    return data();
  }

  /// The same by ComputeDevice::post().
  T* post(std::span<const T> values) {
    device_->post(reserve(values.size()), values.data(), values.size_bytes());
    return data();
  }

  /// Returns an address at which kernels can read values of the host. Only CUDA needs a copy for that.
  const T* share(std::span<const T> values) { return device_->is_host() ? values.data() : assign(values); }

  /// Returns some values where the host can read them. From CUDA they are downloaded into `room`.
  std::span<const T> read(std::size_t first, std::size_t count, std::vector<T>& room) const {
    assert(first + count <= capacity_);
    if (device_->is_host()) return {data() + first, count};
    room.resize(count);
    device_->download(room.data(), data() + first, count * sizeof(T));
    return room;
  }

  /// Waits for the device, and returns one value.
  T at(std::size_t index) const {
    assert(index < capacity_);
    T value;
    device_->download(&value, data() + index, sizeof value);
    return value;
  }

 private:
  ComputeDevice* device_;
  Residence residence_;
  std::shared_ptr<void> memory_;
  std::size_t capacity_ = 0;
  std::uint64_t epoch_ = 0;
};

/// For what grows with the scene, as opposed to what grows with an image.
template <class T>
class BudgetedArray : public DeviceArray<T> {
 public:
  explicit BudgetedArray(ComputeDevice& device) : DeviceArray<T>(device, Residence::budgeted) {}
};

}  // namespace rastrum
