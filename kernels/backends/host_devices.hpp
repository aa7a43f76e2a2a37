#pragma once

// The host's two compute devices, each with every kernel and operation defined.

#include "device/compute_device.hpp"
#include "device/tuning.hpp"

namespace rastrum {

/// It runs the plain form of everything, as CUDA does, and so is what the others are compared with.
std::unique_ptr<ComputeDevice> make_reference_device();

/// It runs the SIMD form of whatever has one.
std::unique_ptr<ComputeDevice> make_cpu_device(const Tuning& tuning = {});

}  // namespace rastrum
