#include "lift/cuda/kernels.hpp"

#include "device/cuda/for_each.cuh"
#include "lift/kernels.hpp"

namespace rastrum::lift {

void define_cuda_kernels(cuda::StreamDevice& device) { cuda::define_cuda_kernels(device, Kernels{}); }

}  // namespace rastrum::lift
