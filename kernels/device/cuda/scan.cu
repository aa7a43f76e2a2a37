#include "device/cuda/scan.hpp"

#include <thrust/scan.h>
#include <thrust/system/cuda/execution_policy.h>
#include <thrust/system/system_error.h>

namespace rastrum::cuda {
namespace {

/// Thrust would otherwise allocate, and wait to free, in every frame.
struct ScratchAllocator {
  using value_type = char;
  const ScanScratch* scratch;

  char* allocate(std::ptrdiff_t bytes) const { return (*scratch)(bytes); }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) const {}
};

/// For plain integers, or Thrust's own plus, CUB picks tunings that spill registers on sm_80 and sm_100.
struct Count {
  std::uint32_t value;
};

struct Sum {
  __host__ __device__ Count operator()(Count a, Count b) const { return {a.value + b.value}; }
};

}  // namespace

void scan_counts(cudaStream_t stream, const ScanScratch& scratch, std::uint32_t* counts,
                 std::uint32_t length) {
  ScratchAllocator allocator{&scratch};
  // CUB takes the thread's last error for its own, whoever left it there.
  static_cast<void>(cudaGetLastError());
  auto* first = reinterpret_cast<Count*>(counts);
  try {
    thrust::inclusive_scan(thrust::cuda::par_nosync(allocator).on(stream), first, first + length, first,
                           Sum{});
  } catch (const thrust::system::system_error& error) {
    check(static_cast<cudaError_t>(error.code().value()), "scanning");
    throw;
  }
}

}  // namespace rastrum::cuda
