#pragma once

// A thread for each index of a kernel.

#include <variant>

#include "device/cuda/threads.cuh"

namespace rastrum::cuda {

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

template <class Body>
__global__ void __launch_bounds__(largest_block, 1)
    sweep_kernel(const __grid_constant__ Body body, uint32_t count) {
  for (uint64_t i = thread_index(); i < count; i += thread_count())
    body(static_cast<uint32_t>(i), DeviceAtomics{});
}

template <class... Bodies>
void launch_held(const Launcher& on, const std::variant<Bodies...>& kernel, uint32_t count) {
  const auto launch_if = [&]<class Body>(const Body* body) {
    if (body != nullptr) launch(on, count, sweep_kernel<Body>, *body, count);
  };
  (launch_if(std::get_if<Bodies>(&kernel)), ...);
}

}  // namespace rastrum::cuda
