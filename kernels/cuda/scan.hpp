#pragma once

// Prefix sums, by Thrust.

#include <cstdint>

#include "cuda/resources.hpp"

namespace rastrum::cuda {

/// starts[i] = the sum of the counts before i, without waiting for the device. If `length` is not null, it
/// points to the number of counts that are set, in device memory; the others are taken as 0.
void scan_counts(cudaStream_t stream, Scratch& scratch, const std::uint32_t* counts, std::uint32_t capacity,
                 const std::uint32_t* length, std::uint64_t* starts);

}  // namespace rastrum::cuda
