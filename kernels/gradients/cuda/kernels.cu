#include "gradients/cuda/kernels.hpp"

#include "device/cuda/for_each.cuh"
#include "gradients/kernels.hpp"

namespace rastrum::gradients {

void define_cuda_kernels(cuda::StreamDevice& device) { cuda::define_cuda_kernels(device, Kernels{}); }

}  // namespace rastrum::gradients
