#include "broken_kernels.hpp"

#include <cuda_runtime.h>

namespace broken {
namespace {

__forceinline__ int index_in_grid() { return static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x); }

}  // namespace

void fill(int* values) { values[index_in_grid()] = 7; }

void barrier_for_half(int* /*values*/) {
  if (threadIdx.x < 32) __syncthreads();
}

void two_barriers(int* values) {
  if (threadIdx.x < 32) {
    __syncthreads();
    values[0] = 1;
  } else {
    __syncthreads();
  }
}

void vote_for_half(int* /*values*/) {
  if (threadIdx.x % 2 == 0) __ballot_sync(0xFFFFFFFF, true);
}

void vote_outside_own_mask(int* /*values*/) { __ballot_sync(1, true); }

void shuffle_from_absent_lane(int* /*values*/) {
  if (threadIdx.x < 2) __shfl_sync(3, 1, 5);
}

void read_fresh_shared_memory(int* values) {
  __shared__ volatile int memory[64];
  values[index_in_grid()] = memory[threadIdx.x];
  memory[threadIdx.x] = 0;
}

void note_the_order(int* values) {
  values[1 + atomicAdd(reinterpret_cast<unsigned*>(values), 1)] = index_in_grid();
}

void pass_to_neighbour(int* values) {
  __shared__ volatile int memory[64];
  memory[threadIdx.x] = 7;
  values[index_in_grid()] = memory[threadIdx.x ^ 1];
}

void read_apart(int* values) { values[0] = values[std::size_t{8} * threadIdx.x + 1]; }

}  // namespace broken
