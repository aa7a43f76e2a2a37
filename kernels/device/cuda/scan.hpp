#pragma once

// Prefix sums, by Thrust.

#include <cstdint>
#include <functional>

#include "device/cuda/check.hpp"

namespace rastrum::cuda {

/// Returns device memory of so many bytes, which lasts until the scan has run.
using ScanScratch = std::function<char*(std::size_t)>;

/// Replaces each count by the sum up to and including it, without waiting for the device.
void scan_counts(cudaStream_t stream, const ScanScratch& scratch, std::uint32_t* counts,
                 std::uint32_t length);

}  // namespace rastrum::cuda
