// The kernels of visibility and lifting.

#include "device/cuda/for_each.cuh"
#include "device/cuda/stream_device.hpp"

namespace rastrum::cuda {

void launch_sweep(const Launcher& on, const Sweep& kernel, uint32_t count) { launch_held(on, kernel, count); }

}  // namespace rastrum::cuda
