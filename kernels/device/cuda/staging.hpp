#pragma once

// Out-of-core streaming through pinned staging buffers.

#include <array>
#include <functional>
#include <span>

#include "device/cuda/resources.hpp"

namespace rastrum::cuda {

/// Carries what does not fit the device through two buffers: one is filled while the other is drawn from.
class StagingRing {
 public:
  using Bytes = std::span<const std::byte>;

  /// `consumer` is the stream that reads the pieces. Buffers are allocated when first needed.
  StagingRing(cudaStream_t consumer, std::size_t piece_bytes)
      : consumer_(consumer), piece_bytes_(piece_bytes) {}

  std::size_t piece_bytes() const { return piece_bytes_; }

  /// Copies `arrays` to the device, each padded(), and calls `enqueue` with the address of the first. They
  /// stay there for the work that it gives to the consumer.
  void stream_in(std::span<const Bytes> arrays, const std::function<void(const std::byte*)>& enqueue);

 private:
  struct StagingBuffer {
    Scratch pinned{allocate_pinned};
    Scratch device;
    Event filled = make_event();
    Event emptied = make_event();
  };

  cudaStream_t consumer_;
  std::size_t piece_bytes_;
  Stream stream_ = make_stream();
  std::array<StagingBuffer, 2> buffers_;
  std::size_t turn_ = 0;
};

}  // namespace rastrum::cuda
