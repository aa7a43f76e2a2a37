#pragma once

#include "cuda/stages.hpp"
#include "gradients/runner.hpp"

namespace rastrum::cuda {

void launch_sweep(const Launcher& on, const gradients::Sweep& sweep, uint32_t count);

}  // namespace rastrum::cuda
