#include "device/cuda/staging.hpp"

#include <cstring>

#include "device/parallel.hpp"

namespace rastrum::cuda {

void StagingRing::stream_in(std::span<const Bytes> arrays,
                            const std::function<void(const std::byte*)>& enqueue) {
  std::size_t bytes = 0;
  for (const Bytes array : arrays) bytes += padded(array.size());
  StagingBuffer& buffer = buffers_[turn_++ % buffers_.size()];
  check(cudaEventSynchronize(buffer.filled.get()), "waiting for a piece's copy");
  auto* pinned = buffer.pinned.reserve(std::max(bytes, piece_bytes_));
  auto* device = buffer.device.reserve(std::max(bytes, piece_bytes_));
  std::byte* next = pinned;
  for (const Bytes array : arrays) {
    parallel_runs(array.size(), grain::bytes, [&](std::size_t begin, std::size_t end) {
      std::memcpy(next + begin, &array[begin], end - begin);
    });
    next += padded(array.size());
  }
  check(cudaStreamWaitEvent(stream_.get(), buffer.emptied.get(), 0), "ordering two streams");
  upload(device, pinned, bytes, stream_.get());
  run_after(consumer_.stream(), stream_.get(), buffer.filled);
  enqueue(device);
  check(cudaEventRecord(buffer.emptied.get(), consumer_.stream()), "recording an event");
}

}  // namespace rastrum::cuda
