#pragma once

// Every CUDA call goes through one of these two.

#include <cuda_runtime.h>

namespace rastrum::cuda {

/// Throws DeviceError, with CUDA's name for the failure, unless `status` is success.
void check(cudaError_t status, const char* doing);

/// For clean-up, which cannot throw. A failure there means a lost context, which the next call reports.
void tolerate(cudaError_t status) noexcept;

}  // namespace rastrum::cuda
