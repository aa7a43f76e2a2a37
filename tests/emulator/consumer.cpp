// Stands for PyTorch or CuPy in python/dlpack_consumer.py: it reads a layer of device 1 on a stream of its
// own.

#include <cuda_runtime.h>

#include <cstring>

#include "emulator.hpp"

namespace {

cudaStream_t stream = nullptr;
void* pinned = nullptr;
std::size_t size = 0;

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void consumer_start(const void* device, std::size_t bytes) {
  size = bytes;
  cudaSetDevice(1);
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cudaMallocHost(&pinned, bytes);
  cudaMemcpyAsync(pinned, device, bytes, cudaMemcpyDeviceToHost, stream);
}

void consumer_finish(void* host) {
  cudaStreamSynchronize(stream);
  std::memcpy(host, pinned, size);
}

int device_waits() { return static_cast<int>(emulator::counts().device_waits); }

void set_driver_version(int version) { emulator::configure({.driver_version = version}); }
}
#pragma GCC visibility pop
