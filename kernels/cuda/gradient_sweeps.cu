// The kernels of the differentiable operations.

#include "cuda/gradient_sweeps.hpp"
#include "cuda/sweep.cuh"

namespace rastrum::cuda {

void launch_sweep(const Launcher& on, const gradients::Sweep& sweep, uint32_t count) {
  launch_held(on, sweep, count);
}

}  // namespace rastrum::cuda
