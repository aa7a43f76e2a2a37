#pragma once

#include "gradients/pipeline.hpp"

namespace rastrum::gradients::cpu {

/// It gives the bits of the plain one, with SIMD vectors, and with bins in place of most atomics.
std::unique_ptr<Pipeline> make_pipeline(std::shared_ptr<Runner> host_runner);

}  // namespace rastrum::gradients::cpu
