#pragma once

#include "gradients/runner.hpp"
#include "raster/cuda/stages.hpp"

namespace rastrum::cuda {

void launch_sweep(const Launcher& on, const gradients::Sweep& kernel, uint32_t count);

}  // namespace rastrum::cuda
