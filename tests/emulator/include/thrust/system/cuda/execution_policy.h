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

template <class Allocator, class Input, class Output, class Join>
Output inclusive_scan(emulated_policy<Allocator>& policy, Input first, Input last, Output result, Join join) {
  // The real scan asks for temporary memory that grows with its input, and clears that in a kernel of its
  // own.
  const std::ptrdiff_t bytes = 1024 + (last - first) / 32;
  char* temporary = policy.allocator->allocate(bytes);
  cudaError_t status =
      emulator::launch_library(policy.stream, [=] { emulator::use_memory(temporary, bytes); });
  // CUB asks for the thread's last error after each launch, whoever left it.
  if (status == cudaSuccess) status = cudaPeekAtLastError();
  if (status == cudaSuccess) {
    status = emulator::launch_library(policy.stream, [=] {
      emulator::use_memory(&*first, (last - first) * sizeof *first);
      thrust::inclusive_scan(thrust::host, first, last, result, join);
    });
  }
  policy.allocator->deallocate(temporary, bytes);
  if (status != cudaSuccess) throw thrust::system::system_error(status, thrust::system::generic_category());
  return result + (last - first);
}

}  // namespace cuda
THRUST_NAMESPACE_END
// NOLINTEND(readability-identifier-naming)
