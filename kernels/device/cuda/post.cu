// Small copies to the device, which travel as the arguments of a kernel.

#include "device/cuda/stream_device.hpp"
#include "device/cuda/threads.cuh"

namespace rastrum::cuda {
namespace {

struct Parcel {
  static constexpr uint32_t capacity = 512;

  uint32_t words[capacity];
};

__global__ void __launch_bounds__(largest_block)
    post_kernel(uint32_t* to, const __grid_constant__ Parcel parcel, uint32_t count) {
  for (uint32_t i = thread_index(); i < count; i += thread_count()) to[i] = parcel.words[i];
}

}  // namespace

void StreamDevice::post(void* memory, const void* host, std::size_t bytes) {
  assert(bytes % sizeof(uint32_t) == 0);
  const DeviceScope scope(index_);
  for (std::size_t first = 0, words = bytes / sizeof(uint32_t); first < words; first += Parcel::capacity) {
    const auto count = static_cast<uint32_t>(rules::lesser<std::size_t>(words - first, Parcel::capacity));
    Parcel parcel{};
    memcpy(parcel.words, static_cast<const uint32_t*>(host) + first, count * sizeof(uint32_t));
    launch(launcher_, count, post_kernel, static_cast<uint32_t*>(memory) + first, parcel, count);
  }
}

}  // namespace rastrum::cuda
