#pragma once

// Launching, and what the threads of a kernel do together.

#include <cstring>

#include "device/cuda/launcher.hpp"
#include "device/tuning.hpp"
#include "simd/scalar.hpp"

/// How many turns of the next loop become one: all, to keep an array in registers, or 1.
#ifdef __CUDACC__
#define RASTRUM_PRAGMA(words) _Pragma(#words)
#define RASTRUM_UNROLL(turns) RASTRUM_PRAGMA(unroll turns)
#else
#define RASTRUM_UNROLL(turns)
#endif

namespace rastrum::cuda {

inline constexpr uint32_t warp_size = CudaTuning::warp;
inline constexpr uint32_t all_lanes = 0xFFFFFFFF;
inline constexpr int largest_block = CudaTuning::largest_block;
inline constexpr int warps_in_block = largest_block / warp_size;

/// The compute capability that is being compiled for, as 750 for 7.5; 0 on the host. Some need more registers
/// for the same kernel, and then get fewer resident blocks, so that none is spilled.
#ifdef __CUDA_ARCH__
inline constexpr int architecture = __CUDA_ARCH__;
#else
inline constexpr int architecture = 0;
#endif

template <class... Parameters, class... Arguments>
void launch_blocks(const Launcher& on, uint32_t blocks, void (*kernel)(Parameters...),
                   const Arguments&... arguments) {
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(blocks);
  config.blockDim = dim3(on.block);
  config.stream = on.stream;
  check(cudaLaunchKernelEx(&config, kernel, arguments...), "launching a kernel");
}

/// Launches up to `threads` threads, but no more than `Resident` blocks a multiprocessor: kernels stride over
/// their work. No device holds more than 16, and one that holds fewer just runs the others later.
template <int Resident = 16, class... Parameters, class... Arguments>
void launch(const Launcher& on, uint64_t threads, void (*kernel)(Parameters...),
            const Arguments&... arguments) {
  const uint64_t blocks = rules::lesser(threads / on.block + 1, uint64_t{Resident} * on.multiprocessors);
  launch_blocks(on, static_cast<uint32_t>(blocks), kernel, arguments...);
}

__device__ __forceinline__ uint32_t thread_index() { return blockIdx.x * blockDim.x + threadIdx.x; }
__device__ __forceinline__ uint32_t thread_count() { return gridDim.x * blockDim.x; }
__device__ __forceinline__ uint32_t lane_index() { return threadIdx.x % warp_size; }
__device__ __forceinline__ uint32_t warp_in_block() { return threadIdx.x / warp_size; }
/// Neighbouring warps are in different blocks, so that a little work reaches many multiprocessors.
__device__ __forceinline__ uint32_t warp_index() { return warp_in_block() * gridDim.x + blockIdx.x; }
__device__ __forceinline__ uint32_t warp_count() { return thread_count() / warp_size; }

__device__ __forceinline__ uint32_t first_lane(uint32_t votes) { return __ffs(static_cast<int>(votes)) - 1; }

/// How many of the lanes that voted come before this one.
__device__ __forceinline__ uint32_t place_among(uint32_t votes) {
  return __popc(votes & ((1U << lane_index()) - 1));
}

/// Another lane's copy of a value, word by word. The whole warp calls this, and the functions below.
template <class T>
__device__ __forceinline__ T from_lane(const T& own, uint32_t lane) {
  constexpr std::size_t word_bytes = 4;
  static_assert(sizeof(T) % word_bytes == 0);
  uint32_t words[sizeof(T) / word_bytes];
  memcpy(words, &own, sizeof own);
  for (uint32_t& word : words) word = __shfl_sync(all_lanes, word, static_cast<int>(lane));
  T other;
  memcpy(static_cast<void*>(&other), words, sizeof other);
  return other;
}

/// Joins the values of all lanes, for all lanes.
template <class T, class Join>
__device__ __forceinline__ T join_lanes(T value, const Join& join) {
  for (uint32_t step = 1; step < warp_size; step *= 2)
    value = join(value, from_lane(value, lane_index() ^ step));
  return value;
}

/// The sum over this lane and those before it.
__device__ __forceinline__ uint32_t running_sum(uint32_t value) {
  for (uint32_t step = 1; step < warp_size; step *= 2) {
    const uint32_t before = __shfl_up_sync(all_lanes, value, step);
    if (lane_index() >= step) value += before;
  }
  return value;
}

/// Returns the first of `count` places in a queue for each lane, for one atomic in all.
__device__ __forceinline__ uint32_t reserve(uint32_t* length, uint32_t count) {
  const uint32_t end = running_sum(count);
  uint32_t first = 0;
  if (lane_index() == warp_size - 1 && end != 0) first = atomicAdd(length, end);
  return from_lane(first, warp_size - 1) + end - count;
}

/// The same for one place, in each lane that `wants` it.
__device__ __forceinline__ uint32_t reserve_one(uint32_t* length, bool wants) {
  const uint32_t votes = __ballot_sync(all_lanes, wants);
  if (votes == 0) return 0;
  return from_lane(lane_index() == 0 ? atomicAdd(length, __popc(votes)) : 0, 0) + place_among(votes);
}

}  // namespace rastrum::cuda
