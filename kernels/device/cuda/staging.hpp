#pragma once

// Out-of-core streaming through pinned staging buffers.

#include <array>
#include <functional>
#include <span>

#include "device/cuda/stream_device.hpp"

namespace rastrum::cuda {

/// Carries what does not fit the device through two buffers: one is filled while the other is drawn from.
class StagingRing {
 public:
  using Bytes = std::span<const std::byte>;

  /// `consumer` is the device whose kernels read the pieces. Buffers are allocated when first needed.
  StagingRing(StreamDevice& consumer, std::size_t piece_bytes)
      : consumer_(consumer), piece_bytes_(piece_bytes) {}

  std::size_t piece_bytes() const { return piece_bytes_; }

  /// Copies `arrays` to the device, each padded(), and calls `enqueue` with the address of the first. They
  /// stay there for the work that it gives to the consumer.
  void stream_in(std::span<const Bytes> arrays, const std::function<void(const std::byte*)>& enqueue);

 private:
  struct StagingBuffer {
    explicit StagingBuffer(ComputeDevice& owner) : pinned(owner, Residence::pinned), device(owner) {}

    DeviceArray<std::byte> pinned, device;
    Event filled = make_event();
    Event emptied = make_event();
  };

  StreamDevice& consumer_;
  std::size_t piece_bytes_;
  Stream stream_ = make_stream();
  std::array<StagingBuffer, 2> buffers_{StagingBuffer(consumer_), StagingBuffer(consumer_)};
  std::size_t turn_ = 0;
};

}  // namespace rastrum::cuda
