#include "device/cuda/page_cache.hpp"
#include "device/cuda/threads.cuh"

namespace rastrum::cuda {
namespace {

__global__ void __launch_bounds__(largest_block)
    update_kernel(const uint64_t* updates, uint32_t count, rules::PageFaults* faults) {
  if (thread_index() == 0) faults->missed = faults->count = 0;
  for (uint64_t i = thread_index(); i < count; i += thread_count())
    *reinterpret_cast<uint64_t*>(updates[2 * i]) = updates[2 * i + 1];  // NOLINT(performance-no-int-to-ptr)
}

}  // namespace

void update_page_tables(const Launcher& on, const uint64_t* updates, uint32_t count,
                        rules::PageFaults* faults) {
  launch(on, count, update_kernel, updates, count, faults);
}

}  // namespace rastrum::cuda
