// The kernels of the differentiable operations.

#include "device/cuda/for_each.cuh"
#include "gradients/cuda/kernels.hpp"

namespace rastrum::cuda {

void launch_sweep(const Launcher& on, const gradients::Sweep& kernel, uint32_t count) {
  launch_held(on, kernel, count);
}

}  // namespace rastrum::cuda
