#include "cuda/scan.hpp"

#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/scan.h>
#include <thrust/system/cuda/execution_policy.h>
#include <thrust/system/system_error.h>

namespace rastrum::cuda {
namespace {

/// Thrust would otherwise allocate, and wait to free, in every frame.
struct ScratchAllocator {
  using value_type = char;
  Scratch* scratch;

  char* allocate(std::ptrdiff_t bytes) const { return scratch->reserve<char>(bytes); }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) const {}
};

struct CountAt {
  const std::uint32_t* counts;
  const std::uint32_t* length;

  __host__ __device__ std::uint64_t operator()(std::uint32_t index) const {
    return length == nullptr || index < *length ? counts[index] : 0;
  }
};

/// With Thrust's own plus, CUB picks a tuning for sm_100 that spills registers.
struct Sum {
  __host__ __device__ std::uint64_t operator()(std::uint64_t a, std::uint64_t b) const { return a + b; }
};

}  // namespace

void scan_counts(cudaStream_t stream, Scratch& scratch, const std::uint32_t* counts, std::uint32_t capacity,
                 const std::uint32_t* length, std::uint64_t* starts) {
  ScratchAllocator allocator{&scratch};
  const auto first =
      thrust::make_transform_iterator(thrust::counting_iterator<std::uint32_t>(0), CountAt{counts, length});
  try {
    thrust::exclusive_scan(thrust::cuda::par_nosync(allocator).on(stream), first, first + capacity, starts,
                           std::uint64_t{0}, Sum{});
  } catch (const thrust::system::system_error& error) {
    check(static_cast<cudaError_t>(error.code().value()), "scanning");
    throw;
  }
}

}  // namespace rastrum::cuda
