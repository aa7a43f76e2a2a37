#pragma once

#include "device/cuda/stream_device.hpp"

namespace rastrum::gradients {

/// Lets a CUDA device run the kernels of the differentiable operations.
void define_cuda_kernels(cuda::StreamDevice& device);

}  // namespace rastrum::gradients
