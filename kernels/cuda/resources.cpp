#include "cuda/resources.hpp"

#include <algorithm>
#include <string>

#include "rastrum/error.hpp"

namespace rastrum::cuda {
namespace {

/// Owns `handle`, and releases it with the current device of now current again.
template <class Handle>
std::shared_ptr<Handle> own(Handle* handle, int device, cudaError_t (*release)(Handle*)) {
  return {handle, [device, release](Handle* owned) {
            int previous = device;
            tolerate(cudaGetDevice(&previous));
            if (previous != device) tolerate(cudaSetDevice(device));
            tolerate(release(owned));
            if (previous != device) tolerate(cudaSetDevice(previous));
          }};
}

int current_device() {
  int device = 0;
  check(cudaGetDevice(&device), "asking for the current device");
  return device;
}

}  // namespace

void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  throw DeviceError(cudaGetErrorName(status),
                    std::string("CUDA failed while ") + doing + ": " + explain(status));
}

std::string explain(cudaError_t status) {
  tolerate(status);
  std::string cause = cudaGetErrorString(status);
  if (status == cudaErrorInsufficientDriver) {
    cause = "there is no NVIDIA driver, or it is too old for CUDA " + std::to_string(CUDART_VERSION / 1000);
  } else if (status == cudaErrorInitializationError) {
    cause =
        "CUDA cannot start; it never can in a process that was forked after its parent used CUDA, so spawn "
        "workers instead";
  }
  return cause + " (" + cudaGetErrorName(status) + ")";
}

void tolerate(cudaError_t status) noexcept {
  // Taken off the record, or the host program's next check would find it.
  if (status != cudaSuccess) static_cast<void>(cudaGetLastError());
}

DeviceScope::DeviceScope(int device) : device_(device), previous_(current_device()) {
  if (previous_ != device_) check(cudaSetDevice(device_), "choosing the device");
}

DeviceScope::~DeviceScope() {
  if (previous_ != device_) tolerate(cudaSetDevice(previous_));
}

std::shared_ptr<void> allocate_device(std::size_t bytes) {
  const int device = current_device();
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(bytes, 1)),
        ("allocating " + std::to_string(bytes) + " bytes").c_str());
  return own(memory, device, cudaFree);
}

std::shared_ptr<void> allocate_pinned(std::size_t bytes) {
  const int device = current_device();
  void* memory = nullptr;
  check(cudaMallocHost(&memory, std::max<std::size_t>(bytes, 1)),
        ("pinning " + std::to_string(bytes) + " bytes").c_str());
  return own(memory, device, cudaFreeHost);
}

Stream make_stream() {
  const int device = current_device();
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "making a stream");
  return own(stream, device, cudaStreamDestroy);
}

Event make_event(bool timed) {
  const int device = current_device();
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, timed ? cudaEventDefault : cudaEventDisableTiming),
        "making an event");
  return own(event, device, cudaEventDestroy);
}

void run_after(cudaStream_t waiter, cudaStream_t stream, const Event& event) {
  check(cudaEventRecord(event.get(), stream), "recording an event");
  check(cudaStreamWaitEvent(waiter, event.get(), 0), "ordering two streams");
}

void upload(void* device, const void* host, std::size_t bytes, cudaStream_t stream) {
  if (bytes != 0)
    check(cudaMemcpyAsync(device, host, bytes, cudaMemcpyHostToDevice, stream), "copying to the device");
}

void* Scratch::reserve_bytes(std::size_t bytes) {
  if (memory_ && bytes <= bytes_) return memory_.get();
  // Room to spare after the first time, so that slowly growing frames settle.
  const std::size_t room = memory_ ? bytes + std::min<std::size_t>(bytes / 2, 1 << 24) : bytes;
  memory_.reset();
  memory_ = allocate_(room);
  bytes_ = room;
  return memory_.get();
}

}  // namespace rastrum::cuda
