#include "machine.hpp"

#include <nvtx3/nvToolsExt.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

namespace emulator {
namespace {

thread_local int bound_device = -1;  ///< whose context is current, if any
thread_local cudaError_t last_error = cudaSuccess;
thread_local std::vector<const char*> ranges;

bool was_forked = false;  ///< after a context was made

void refuse_forked_child() {
  [[maybe_unused]] static const int watching = pthread_atfork(nullptr, nullptr, [] { was_forked = true; });
  if (was_forked) fail("a forked child used its parent's context");
}

/// Their addresses are the driver's handles.
std::array<int, 8> contexts;

int get_current_context(int** context) {
  *context = bound_device < 0 ? nullptr : &contexts.at(bound_device);
  return 0;
}

int set_current_context(const int* context) {
  bound_device = context == nullptr ? -1 : static_cast<int>(context - contexts.data());
  return 0;
}

}  // namespace

Machine& machine() {
  static auto* const instance = new Machine;  // outlives every static that owns a resource
  return *instance;
}

void fail(const std::string& reason) {
  std::fprintf(stderr, "emulator: %s\n", reason.c_str());
  std::abort();
}

int current_device() {
  refuse_forked_child();
  if (bound_device < 0) cudaSetDevice(0);
  return bound_device;
}

std::string current_range() { return ranges.empty() ? "" : ranges.back(); }

cudaError_t report(cudaError_t status) {
  if (status != cudaSuccess) last_error = status;
  return status;
}

cudaError_t attempt(cudaError_t failure) {
  Counts& counts = machine().counts;
  ++(failure == cudaErrorMemoryAllocation ? counts.allocations : counts.launches);
  return report(counts.allocations + counts.launches == machine().settings.failing_call ? failure
                                                                                        : cudaSuccess);
}

// Shared memory is a run of globals with the sanitizer's red zones between them.
__attribute__((no_sanitize("address"))) void fill_with_garbage(void* memory, std::size_t bytes) {
  std::uint64_t word = machine().random();
  auto* next = static_cast<char*>(memory);
  const std::uint64_t step = machine().random() | 1;
  for (; bytes >= sizeof word; bytes -= sizeof word, next += sizeof word) {
    word += step;
    __builtin_memcpy(next, &word, sizeof word);
  }
  for (; bytes > 0; --bytes, word >>= 8) *next++ = static_cast<char>(word);
}

void configure(const Settings& settings) {
  const Lock lock(machine().mutex);
  machine().settings = settings;
  machine().counts = {};
  machine().random.seed(settings.seed);
}

Counts counts() {
  const Lock lock(machine().mutex);
  return machine().counts;
}

std::size_t live_resources() {
  const Lock lock(machine().mutex);
  return live_allocations() + machine().handles;
}

}  // namespace emulator

using emulator::machine, emulator::report;

int nvtxRangePushA(const char* name) {
  emulator::ranges.push_back(name);
  return 0;
}

int nvtxRangePop() {
  if (emulator::ranges.empty()) emulator::fail("an NVTX range was closed that was never opened");
  emulator::ranges.pop_back();
  return 0;
}

const char* cudaGetErrorName(cudaError_t status) {
  static const std::map<cudaError_t, const char*> names{
      {cudaSuccess, "cudaSuccess"},
      {cudaErrorInvalidValue, "cudaErrorInvalidValue"},
      {cudaErrorMemoryAllocation, "cudaErrorMemoryAllocation"},
      {cudaErrorInitializationError, "cudaErrorInitializationError"},
      {cudaErrorInsufficientDriver, "cudaErrorInsufficientDriver"},
      {cudaErrorNoDevice, "cudaErrorNoDevice"},
      {cudaErrorInvalidDevice, "cudaErrorInvalidDevice"},
      {cudaErrorLaunchOutOfResources, "cudaErrorLaunchOutOfResources"}};
  return names.at(status);
}

const char* cudaGetErrorString(cudaError_t /*status*/) { return "reported by the emulator"; }

cudaError_t cudaGetLastError() { return std::exchange(emulator::last_error, cudaSuccess); }

cudaError_t cudaPeekAtLastError() { return emulator::last_error; }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = machine().settings.driver_version;
  return cudaSuccess;
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* symbol, void** function, unsigned /*version*/,
                                             unsigned long long /*flags*/) {
  const std::map<std::string, void*> known{
      {"cuCtxGetCurrent", reinterpret_cast<void*>(emulator::get_current_context)},
      {"cuCtxSetCurrent", reinterpret_cast<void*>(emulator::set_current_context)}};
  *function = known.at(symbol);
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = machine().settings.devices;
  if (emulator::was_forked) return report(cudaErrorInitializationError);
  if (machine().settings.driver_version / 1000 < CUDART_VERSION / 1000)
    return report(cudaErrorInsufficientDriver);
  return report(*count == 0 ? cudaErrorNoDevice : cudaSuccess);
}

cudaError_t cudaGetDevice(int* device) {
  *device = std::max(emulator::bound_device, 0);
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  emulator::refuse_forked_child();
  const emulator::Lock lock(machine().mutex);
  if (device < 0 || device >= machine().settings.devices) return report(cudaErrorInvalidDevice);
  emulator::bound_device = device;
  machine().counts.contexts.insert(device);
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"emulator on the CPU, not a GPU", machine().settings.memory, 7, 5,
                 machine().settings.multiprocessors};
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr /*attribute*/, int /*device*/) {
  *value = machine().settings.multiprocessors;
  return cudaSuccess;
}
