#pragma once

// The part of CUDA that rastrum uses, for a host compiler. emulator.hpp says what is checked.

#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <type_traits>

// NOLINTBEGIN(readability-identifier-naming): the names are CUDA's

#define CUDART_VERSION 13000
#define __host__
#define __device__
#define __global__
#define __grid_constant__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
// Blocks run one at a time, and the section is filled with garbage before each. GCC ignores the section
// within a template, so a kernel template takes its shared memory from a plain function.
#define __shared__ static __attribute__((section("emulated_shared")))

enum cudaError_t {
  cudaSuccess = 0,
  cudaErrorInvalidValue = 1,
  cudaErrorMemoryAllocation = 2,
  cudaErrorInitializationError = 3,
  cudaErrorInsufficientDriver = 35,
  cudaErrorNoDevice = 100,
  cudaErrorInvalidDevice = 101,
  cudaErrorNotReady = 600,
  cudaErrorLaunchOutOfResources = 701,
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost = 2 };
enum cudaMemoryType {
  cudaMemoryTypeUnregistered,
  cudaMemoryTypeHost,
  cudaMemoryTypeDevice,
  cudaMemoryTypeManaged
};
enum cudaStreamCaptureMode { cudaStreamCaptureModeGlobal = 0, cudaStreamCaptureModeRelaxed = 2 };
enum cudaStreamCaptureStatus { cudaStreamCaptureStatusNone, cudaStreamCaptureStatusActive };
enum cudaDeviceAttr { cudaDevAttrMultiProcessorCount = 16 };
enum : unsigned {
  cudaStreamDefault = 0,
  cudaStreamNonBlocking = 1,
  cudaEventDefault = 0,
  cudaEventDisableTiming = 2,
  cudaEnableDefault = 0
};

using cudaStream_t = struct CUstream_st*;
using cudaEvent_t = struct CUevent_st*;
using cudaGraph_t = struct CUgraph_st*;
using cudaGraphExec_t = struct CUgraphExec_st*;

#define cudaStreamLegacy (reinterpret_cast<cudaStream_t>(1))  // NOLINT: CUDA's name and value

struct dim3 {
  unsigned x, y, z;
  explicit constexpr dim3(unsigned across = 1, unsigned down = 1, unsigned deep = 1)
      : x(across), y(down), z(deep) {}
};

struct cudaLaunchConfig_t {
  dim3 gridDim{1}, blockDim{1};
  std::size_t dynamicSmemBytes = 0;
  cudaStream_t stream = nullptr;
};

struct cudaDeviceProp {
  char name[256];
  std::size_t totalGlobalMem;
  int major, minor, multiProcessorCount;
};

struct cudaPointerAttributes {
  cudaMemoryType type;
  int device;
};

const char* cudaGetErrorName(cudaError_t status);
const char* cudaGetErrorString(cudaError_t status);
cudaError_t cudaGetLastError();
cudaError_t cudaPeekAtLastError();
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDriverEntryPointByVersion(const char* symbol, void** function, unsigned version,
                                             unsigned long long flags);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaDeviceSynchronize();
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total);
cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* address);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaMallocHost(void** memory, std::size_t bytes);
cudaError_t cudaFreeHost(void* memory);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventQuery(cudaEvent_t event);
cudaError_t cudaEventSynchronize(cudaEvent_t event);
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t stop);
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode);
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph);
cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* status);
cudaError_t cudaThreadExchangeStreamCaptureMode(cudaStreamCaptureMode* mode);
cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned long long flags);
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable);

namespace emulator {

/// `call` is given a copy of the `bytes` at `arguments`, once for each thread.
cudaError_t launch(const cudaLaunchConfig_t& config, void (*call)(const void*), const void* arguments,
                   std::size_t bytes);
/// Queues work that stands for a library's kernels.
cudaError_t launch_library(cudaStream_t stream, const std::function<void()>& work);

/// For such work: fails unless this is live device memory.
void use_memory(const void* address, std::size_t bytes);
cudaError_t query_occupancy();

dim3 thread_index();

/// Where in the source a barrier or warp operation stands.
struct Site {
  const char* function;
  int line;
  static constexpr Site here(const char* function = __builtin_FUNCTION(), int line = __builtin_LINE()) {
    return {function, line};
  }
};

/// Of a 64-bit minimum.
void count_depth_test();

void barrier(Site site);
/// These wait for the lanes of `mask`.
void join_warp(std::uint32_t mask, Site site);
std::uint32_t vote(std::uint32_t mask, bool yes, Site site);
std::uint32_t shuffle(std::uint32_t mask, std::uint32_t value, unsigned source, Site site);

}  // namespace emulator

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               const Arguments&... arguments) {
  const auto call = [=] { kernel(arguments...); };
  using Call = decltype(call);
  static_assert(std::is_trivially_copyable_v<Call>, "a kernel's arguments are copied as bytes");
  return emulator::launch(
      *config, [](const void* copy) { (*static_cast<Call*>(copy))(); }, &call, sizeof call);
}

template <class Kernel>
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, Kernel /*kernel*/, int /*threads*/,
                                                          std::size_t /*shared*/) {
  *blocks = 1;
  return emulator::query_occupancy();
}

extern dim3 blockIdx, blockDim, gridDim;
#define threadIdx (::emulator::thread_index())
#define EMULATOR_SITE ::emulator::Site site = ::emulator::Site::here()

__forceinline__ void __syncthreads(EMULATOR_SITE) { emulator::barrier(site); }
__forceinline__ void __syncwarp(unsigned mask, EMULATOR_SITE) { emulator::join_warp(mask, site); }
__forceinline__ unsigned __ballot_sync(unsigned mask, bool yes, EMULATOR_SITE) {
  return emulator::vote(mask, yes, site);
}
__forceinline__ bool __any_sync(unsigned mask, bool yes, EMULATOR_SITE) {
  return emulator::vote(mask, yes, site) != 0;
}
__forceinline__ unsigned __shfl_sync(unsigned mask, unsigned value, int lane, EMULATOR_SITE) {
  return emulator::shuffle(mask, value, static_cast<unsigned>(lane) % 32, site);
}
__forceinline__ unsigned __shfl_up_sync(unsigned mask, unsigned value, unsigned distance, EMULATOR_SITE) {
  const unsigned lane = threadIdx.x % 32;
  return emulator::shuffle(mask, value, lane < distance ? lane : lane - distance, site);
}

__forceinline__ int __popc(unsigned bits) { return std::popcount(bits); }
__forceinline__ int __ffs(int bits) { return __builtin_ffs(bits); }
/// As far off as CUDA's may be, two units in the last place, in a direction that changes with the divisor.
__forceinline__ float __fdividef(float a, float b) {
  const float exact = a / b;
  const auto bits = __builtin_bit_cast(std::uint32_t, exact), exponent = bits >> 23 & 255;
  if (exponent == 0 || exponent == 255) return exact;
  return __builtin_bit_cast(float, bits + (__builtin_bit_cast(std::uint32_t, b) * 0x9E3779B1U >> 16) % 5 - 2);
}
__forceinline__ int __float2int_ru(float value) { return static_cast<int>(__builtin_ceilf(value)); }
__forceinline__ int __float2int_rd(float value) { return static_cast<int>(__builtin_floorf(value)); }

// Threads only give way at barriers and warp operations, so these are atomic as they stand.
template <class T>
__forceinline__ T atomicExch(T* target, std::type_identity_t<T> value) {
  const T old = *target;
  *target = value;
  return old;
}
template <class T>
__forceinline__ T atomicAdd(T* target, std::type_identity_t<T> value) {
  return atomicExch(target, *target + value);
}
__forceinline__ unsigned atomicSub(unsigned* target, unsigned value) { return atomicAdd(target, -value); }
template <class T>
__forceinline__ T atomicCAS(T* target, std::type_identity_t<T> expected, std::type_identity_t<T> value) {
  return atomicExch(target, *target == expected ? value : *target);
}
template <class T>
__forceinline__ T atomicMin(T* target, T value) {
  return atomicExch(target, value < *target ? value : *target);
}
__forceinline__ long long atomicMin(long long* target, long long value) {
  emulator::count_depth_test();
  return atomicMin<std::int64_t>(reinterpret_cast<std::int64_t*>(target), value);
}

// NOLINTEND(readability-identifier-naming)
