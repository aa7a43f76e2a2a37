#pragma once

// The memory of CUDA's frames, and a batch whose frames are not there yet.

#include <atomic>

#include "backends/backend.hpp"
#include "device/cuda/timeline.hpp"
#include "raster/cuda/schedule.hpp"

namespace rastrum::cuda {

/// Frames may outlive the streams, so their memory waits for none: BatchInFlight has done that.
inline BufferPool::Allocate device_frame_allocator(int device) {
  return [device](std::size_t bytes) {
    const DeviceScope scope(device);
    return allocate_device(bytes, nullptr);
  };
}

/// Pinned memory up to a limit, so that a caller who keeps every frame does not starve the system.
inline BufferPool::Allocate host_frame_allocator(int device, std::size_t limit) {
  return [device, limit, pinned = std::make_shared<std::atomic<std::size_t>>(0)](
             std::size_t bytes) -> std::shared_ptr<void> {
    if (*pinned + bytes > limit) return allocate_host(bytes);
    const DeviceScope scope(device);
    std::shared_ptr<void> memory = allocate_pinned(bytes, nullptr);
    *pinned += bytes;
    return {memory.get(), [memory, pinned, bytes](void*) { *pinned -= bytes; }};
  };
}

/// What a batch keeps to itself until it is finished.
struct Slot {
  explicit Slot(ComputeDevice& device) : schedules(device) {}

  ScheduleUpload schedules;
  Event drawn = make_event();
  Event done = make_event();
  bool busy = false;
};

class BatchInFlight final : public Pending {
 public:
  BatchInFlight(int device, Slot& slot, std::array<cudaStream_t, 2> streams, std::vector<StageTime>* times)
      : timeline(times != nullptr), device_(device), slot_(slot), streams_(streams), times_(times) {
    assert(!slot_.busy);
    slot_.busy = true;
  }

  /// An abandoned batch may still be writing to memory that is about to be reused.
  ~BatchInFlight() override {
    if (!landed_) {
      const DeviceScope scope(device_, std::nothrow);
      for (cudaStream_t stream : streams_) {
        if (scope.has_entered()) tolerate(cudaStreamSynchronize(stream));
      }
    }
    slot_.busy = false;
  }

  Output finish() override {
    const DeviceScope scope(device_);
    check(cudaEventSynchronize(slot_.done.get()), "drawing");
    landed_ = true;
    if (times_ != nullptr) timeline.report(*times_);
    return std::move(result);
  }

  Timeline timeline;
  Output drawn;  ///< on the device
  Output result;

 private:
  int device_;
  Slot& slot_;
  std::array<cudaStream_t, 2> streams_;
  std::vector<StageTime>* times_;
  bool landed_ = false;
};

}  // namespace rastrum::cuda
