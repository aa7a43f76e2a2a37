// Device memory is one mapping that the host cannot touch, so the processor catches it when it tries.

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <csignal>

#include "machine.hpp"

namespace emulator {
namespace {

constexpr std::size_t arena_bytes = std::size_t{256} << 30;
constexpr std::size_t page = 4096;

struct Memory {
  char* arena = nullptr;
  std::size_t used = 0;  ///< addresses are not reused while anything is live
  std::size_t live_bytes = 0;
  int open_accesses = 0;
  std::map<const char*, Allocation> allocations;
  struct sigaction earlier_handler {};
};

Memory& memory();

void on_fault(int signal, siginfo_t* info, void* /*context*/) {
  const char* address = static_cast<const char*>(info->si_addr);
  if (address >= memory().arena && address < memory().arena + arena_bytes)
    fail("the host touched device memory");
  if (find_allocation(address, 1) != nullptr)
    fail("the host touched pinned memory before its stream was synchronised");
  sigaction(signal, &memory().earlier_handler, nullptr);
}

char* map_pages(std::size_t bytes, int protection) {
  void* pages = mmap(nullptr, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (pages == MAP_FAILED) fail("the host has no address space left");
  return static_cast<char*>(pages);
}

Memory& memory() {
  static Memory* const instance = [] {
    auto* made = new Memory;
    made->arena = map_pages(arena_bytes, PROT_NONE);
    struct sigaction action {};
    action.sa_sigaction = on_fault;
    action.sa_flags = SA_SIGINFO;
    sigaction(SIGSEGV, &action, &made->earlier_handler);
    return made;
  }();
  return *instance;
}

/// With a gap after it, for overruns to land in.
std::size_t footprint(std::size_t bytes) { return (bytes + 256 + page - 1) / page * page; }

Allocation take(void* address, bool on_device) {
  // CUDA may wait for the device here, which costs time, but it does not promise to.
  current_device();
  refuse_during_capture("a release of memory");
  ++machine().counts.host_waits;
  auto node = memory().allocations.extract(static_cast<const char*>(address));
  if (node.empty() || (node.mapped().device >= 0) != on_device)
    fail("memory was freed that was not allocated that way");
  if (node.mapped().queued_reads + node.mapped().queued_writes != 0)
    fail("pinned memory was freed before its copy ran");
  return node.mapped();
}

}  // namespace

Allocation* find_allocation(const void* address, std::size_t bytes) {
  const auto* first = static_cast<const char*>(address);
  const auto after = memory().allocations.upper_bound(first);
  if (after == memory().allocations.begin()) return nullptr;
  Allocation& candidate = std::prev(after)->second;
  return first + bytes <= candidate.begin + candidate.bytes ? &candidate : nullptr;
}

std::size_t live_allocations() { return memory().allocations.size(); }

DeviceAccess::DeviceAccess() {
  if (memory().open_accesses++ == 0) mprotect(memory().arena, memory().used, PROT_READ | PROT_WRITE);
}

DeviceAccess::~DeviceAccess() {
  if (--memory().open_accesses == 0) mprotect(memory().arena, memory().used, PROT_NONE);
}

void protect_pinned(const Allocation& pinned, bool for_copy) {
  const int reading = for_copy || pinned.queued_writes == 0 ? PROT_READ : 0;
  const int writing = for_copy || pinned.queued_writes + pinned.queued_reads == 0 ? PROT_WRITE : 0;
  mprotect(pinned.begin, pinned.bytes, reading | writing);
}

}  // namespace emulator

using emulator::machine;

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  const emulator::Lock lock(machine().mutex);
  emulator::current_device();
  *total = machine().settings.memory;
  *free = *total - std::min(*total, emulator::memory().live_bytes);
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* address) {
  const emulator::Lock lock(machine().mutex);
  emulator::current_device();
  const emulator::Allocation* allocation = emulator::find_allocation(address, 1);
  *attributes = {cudaMemoryTypeUnregistered, -2};
  if (allocation != nullptr)
    *attributes = {allocation->device < 0 ? cudaMemoryTypeHost : cudaMemoryTypeDevice, allocation->device};
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  const emulator::Lock lock(machine().mutex);
  emulator::Memory& m = emulator::memory();
  emulator::refuse_during_capture("an allocation");
  if (const cudaError_t status = emulator::attempt(cudaErrorMemoryAllocation); status != cudaSuccess)
    return status;
  if (m.live_bytes + bytes > machine().settings.memory) return emulator::report(cudaErrorMemoryAllocation);
  if (m.live_bytes == 0) m.used = 0;
  char* begin = m.arena + m.used;
  m.used += emulator::footprint(bytes);
  m.live_bytes += bytes;
  machine().counts.peak_bytes = std::max(machine().counts.peak_bytes, m.live_bytes);
  m.allocations[begin] = {begin, bytes, emulator::current_device(), emulator::current_range()};
  const emulator::DeviceAccess access;
  ASAN_POISON_MEMORY_REGION(begin, emulator::footprint(bytes));
  ASAN_UNPOISON_MEMORY_REGION(begin, bytes);
  emulator::fill_with_garbage(begin, bytes);
  *memory = begin;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const emulator::Lock lock(machine().mutex);
  const emulator::Allocation freed = emulator::take(memory, true);
  emulator::memory().live_bytes -= freed.bytes;
  madvise(freed.begin, emulator::footprint(freed.bytes), MADV_DONTNEED);
  ASAN_POISON_MEMORY_REGION(freed.begin, freed.bytes);
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  const emulator::Lock lock(machine().mutex);
  if (const cudaError_t status = emulator::attempt(cudaErrorMemoryAllocation); status != cudaSuccess)
    return status;
  emulator::current_device();
  emulator::refuse_during_capture("an allocation");
  char* begin = emulator::map_pages(bytes, PROT_READ | PROT_WRITE);
  emulator::fill_with_garbage(begin, bytes);
  emulator::memory().allocations[begin] = {begin, bytes, -1, emulator::current_range()};
  *memory = begin;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) {
  const emulator::Lock lock(machine().mutex);
  munmap(memory, emulator::take(memory, false).bytes);
  return cudaSuccess;
}
