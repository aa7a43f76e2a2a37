#pragma once

// Prefix sums, by Thrust.

#include <cstdint>

#include "device/cuda/resources.hpp"

namespace rastrum::cuda {

/// Replaces each count by the sum up to and including it, without waiting for the device.
void scan_counts(cudaStream_t stream, Scratch& scratch, std::uint32_t* counts, std::uint32_t length);

}  // namespace rastrum::cuda
