#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {
namespace {

__global__ void __launch_bounds__(largest_block) clear_kernel(Key* keys, uint64_t count) {
  for (uint64_t i = thread_index(); i < count; i += thread_count()) keys[i] = rules::empty_key;
}

}  // namespace

void clear_keys(const Launcher& on, const Work& work) {
  const uint64_t count = uint64_t{work.view_count} * work.uniforms.grid.pixel_count();
  launch(on, count, clear_kernel, work.keys, count);
}

}  // namespace rastrum::cuda
