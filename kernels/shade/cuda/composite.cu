#include "device/cuda/threads.cuh"
#include "shade/cuda/stages.hpp"

namespace rastrum::cuda {
namespace {

__global__ void __launch_bounds__(largest_block)
    composite_kernel(const rules::ColorTables* tables, const __grid_constant__ rules::Compositing state,
                     uint32_t* goes_on) {
  bool any = false;
  for (uint64_t pixel = thread_index(); pixel < state.pixel_count; pixel += thread_count())
    any = composite_pixel(*tables, state, pixel) || any;
  if (any) *goes_on = 1;
}

}  // namespace

void composite_layer(const Launcher& on, const rules::ColorTables* tables, const rules::Compositing& state,
                     uint32_t* goes_on) {
  launch(on, state.pixel_count, composite_kernel, tables, state, goes_on);
}

}  // namespace rastrum::cuda
