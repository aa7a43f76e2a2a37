#pragma once

#include "device/compute_device.hpp"
#include "raster/cuda/stages.hpp"

namespace rastrum::cuda {

/// Sized for the device.
Launcher launcher_of(int device, cudaStream_t stream, const CudaTuning& tuning);

void launch_sweep(const Launcher& on, const Sweep& kernel, uint32_t count);

/// It works on the launcher's stream.
std::unique_ptr<ComputeDevice> make_workbench(int device, const Launcher& on);

}  // namespace rastrum::cuda
