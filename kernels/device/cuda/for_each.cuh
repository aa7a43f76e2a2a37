#pragma once

// Runs the device layer's kernels on CUDA, with a thread for each index.

#include "device/cuda/stream_device.hpp"
#include "device/cuda/threads.cuh"

namespace rastrum::cuda {

/// What a kernel gets as its `atomics` on CUDA.
struct DeviceAtomics {
  static __device__ uint32_t add(uint32_t* target, uint32_t value) { return atomicAdd(target, value); }
  static __device__ uint64_t add(uint64_t* target, uint64_t value) {
    return atomicAdd(reinterpret_cast<unsigned long long*>(target), value);
  }
  static __device__ uint32_t exchange(uint32_t* target, uint32_t value) { return atomicExch(target, value); }

  /// The value only falls, so a stale one costs no more than an atomic.
  static __device__ void lower(int32_t* target, int32_t value) {
    if (value < *static_cast<volatile int32_t*>(target)) atomicMin(target, value);
  }
  static __device__ void lower(int64_t* target, int64_t value) {
    if (value < *static_cast<volatile int64_t*>(target))
      atomicMin(reinterpret_cast<long long*>(target), static_cast<long long>(value));
  }

  static __device__ uint64_t claim(uint64_t* target, uint64_t value) {
    return atomicCAS(reinterpret_cast<unsigned long long*>(target), 0, value);
  }
};

template <class Kernel>
__global__ void __launch_bounds__(largest_block, 1)
    for_each_kernel(const __grid_constant__ Kernel kernel, uint32_t count) {
  for (uint64_t i = thread_index(); i < count; i += thread_count())
    kernel(static_cast<uint32_t>(i), DeviceAtomics{});
}

template <class Kernel>
void define_cuda_kernel(StreamDevice& device) {
  device.define<ForEach<Kernel>>([&device](const ForEach<Kernel>& loop) {
    const DeviceScope scope(device.index());
    launch(device.launcher(), loop.count, for_each_kernel<Kernel>, loop.kernel, loop.count);
  });
}

/// Lets a CUDA device run these kernels.
template <class... Kernels>
void define_cuda_kernels(StreamDevice& device, KernelList<Kernels...> /*kernels*/) {
  (define_cuda_kernel<Kernels>(device), ...);
}

}  // namespace rastrum::cuda
