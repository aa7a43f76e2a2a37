#pragma once

#include <cstdint>

#include "device/cuda/check.hpp"

namespace rastrum::cuda {

/// Where kernels are launched, and in what shape.
struct Launcher {
  cudaStream_t stream;
  int multiprocessors;
  int block;  ///< threads
};

}  // namespace rastrum::cuda
