#pragma once

#include "device/cuda/stream_device.hpp"

namespace rastrum::lift {

/// Lets a CUDA device run the kernels of the visibility query and of lifting.
void define_cuda_kernels(cuda::StreamDevice& device);

}  // namespace rastrum::lift
