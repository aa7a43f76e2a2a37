#pragma once

// Stands in for Thrust's CUDA policy: an algorithm runs on Thrust's host system, in its stream's order.

#include <cuda_runtime.h>
#include <thrust/execution_policy.h>
#include <thrust/scan.h>
#include <thrust/system/system_error.h>

// NOLINTBEGIN(readability-identifier-naming): the names are Thrust's
THRUST_NAMESPACE_BEGIN
namespace cuda {

template <class Allocator>
struct emulated_policy : thrust::execution_policy<emulated_policy<Allocator>> {
  Allocator* allocator = nullptr;
  cudaStream_t stream = nullptr;

  emulated_policy on(cudaStream_t chosen) const { return {{}, allocator, chosen}; }
};

template <class Allocator>
emulated_policy<Allocator> par_nosync(Allocator& allocator) {
  return {{}, &allocator, nullptr};
}

template <class Allocator, class Input, class Output, class Value, class Join>
Output exclusive_scan(emulated_policy<Allocator>& policy, Input first, Input last, Output result,
                      Value initial, Join join) {
  // The real scan asks for temporary memory that grows with its input.
  const std::ptrdiff_t bytes = 1024 + (last - first) / 32;
  policy.allocator->deallocate(policy.allocator->allocate(bytes), bytes);
  const cudaError_t status = emulator::launch_library(
      policy.stream, [=] { thrust::exclusive_scan(thrust::host, first, last, result, initial, join); });
  if (status != cudaSuccess) throw thrust::system::system_error(status, thrust::system::generic_category());
  return result + (last - first);
}

}  // namespace cuda
THRUST_NAMESPACE_END
// NOLINTEND(readability-identifier-naming)
