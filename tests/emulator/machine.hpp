#pragma once

// What the emulator's parts share. All of it is guarded by one lock, which is held while kernels run.

#include <cuda_runtime.h>

#include <mutex>
#include <random>
#include <span>

#include "emulator.hpp"

namespace emulator {

struct Machine {
  std::recursive_mutex mutex;
  Settings settings;
  Counts counts;
  std::mt19937_64 random{1};
  std::size_t handles = 0;  ///< live streams and events
};

Machine& machine();
using Lock = std::scoped_lock<std::recursive_mutex>;

[[noreturn]] void fail(const std::string& reason);
/// For each call that needs a context: a thread without one gets device 0's, as it does from CUDA.
int current_device();
std::string current_range();

/// Counts an allocation or launch, and returns `failure` if it is the one that is to fail.
cudaError_t attempt(cudaError_t failure);
/// Notes an error for cudaGetLastError.
cudaError_t report(cudaError_t status);
void fill_with_garbage(void* memory, std::size_t bytes);

// memory.cpp

struct Allocation {
  char* begin;
  std::size_t bytes;
  int device;  ///< -1 for pinned memory
  std::string range;
  int queued_reads = 0;
  int queued_writes = 0;
};

/// The live allocation that holds all of a range, or null.
Allocation* find_allocation(const void* address, std::size_t bytes);
std::size_t live_allocations();

/// Device memory can be touched only while one of these lives.
struct DeviceAccess {
  DeviceAccess();
  ~DeviceAccess();
};

/// Gives the host what access to pinned memory its queued copies leave, or all of it for one to run.
void protect_pinned(const Allocation& pinned, bool for_copy = false);

// streams.cpp

/// For a call that CUDA counts as unsafe while any stream is captured in the global mode.
void refuse_during_capture(const char* call);

// threads.cpp

struct Kernel {
  cudaLaunchConfig_t config;
  void (*call)(const void*);
  std::vector<std::max_align_t> arguments;
  int device;
  std::string range;
};

void run_kernel(const Kernel& kernel);

/// The kernel whose code is running, or null; and the running thread's stack.
const Kernel* running_kernel();
/// The stack of the kernel's thread that runs, or last ran. Most accesses are to that, so they must find it
/// fast.
inline thread_local std::span<const char> running_stack;
std::span<char> shared_memory();

// accesses.cpp

/// Closes the warp-wide loads of a warp, or of the whole launch.
void count_warp_reads(unsigned warp);
void count_launch_reads();

}  // namespace emulator
