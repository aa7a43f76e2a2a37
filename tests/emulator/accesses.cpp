// The kernels are compiled with -fsanitize=thread but linked without its runtime, which makes the compiler
// call these hooks before every load and store. That cannot be combined with AddressSanitizer.

#include <array>
#include <unordered_set>

#include "machine.hpp"

namespace emulator {
namespace {

constexpr std::uintptr_t sector = 32;

/// The nth time that lanes pass one load instruction between two warp operations is one warp-wide load.
struct Instruction {
  std::array<unsigned, 32> passes{};
  struct Load {
    const Allocation* allocation = nullptr;
    std::map<std::uintptr_t, std::size_t> bytes_at;
    unsigned lanes = 0;
  };
  std::vector<Load> loads;
};

std::array<std::map<const void*, Instruction>, 32> open_loads;  // for each warp
std::map<const Allocation*, Reads> launch_reads;
std::unordered_set<std::uintptr_t> launch_sectors;
const Kernel* counted_kernel = nullptr;
const Allocation* last_allocation = nullptr;
std::array<const Allocation*, 256> recent_allocations{};

template <class T>
bool is_within(const void* address, std::span<T> region) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(region.data()) <
         region.size_bytes();
}

void note_read(const void* address, std::size_t bytes, const void* instruction) {
  const unsigned thread = thread_index().x;
  Instruction& site = open_loads[thread / 32][instruction];
  const unsigned pass = site.passes[thread % 32]++;
  if (pass >= site.loads.size()) site.loads.push_back({last_allocation, {}});
  site.loads[pass].bytes_at[reinterpret_cast<std::uintptr_t>(address)] = bytes;
  ++site.loads[pass].lanes;
  counted_kernel = running_kernel();
}

/// A kernel's loop reads a few arrays in turn, so each page remembers where it was last found.
const Allocation* allocation_of(const void* address, std::size_t bytes) {
  const Allocation*& known =
      recent_allocations[reinterpret_cast<std::uintptr_t>(address) / 4096 % recent_allocations.size()];
  const auto holds = [&](const void* byte) { return is_within(byte, std::span(known->begin, known->bytes)); };
  if (known == nullptr || !holds(address) || !holds(static_cast<const char*>(address) + bytes - 1))
    known = find_allocation(address, bytes);
  return known;
}

[[gnu::noinline]] void touch_beyond_stack(const void* address, std::size_t bytes,
                                          const void* reading_instruction) {
  const Kernel* kernel = running_kernel();
  if (kernel == nullptr || is_within(address, shared_memory())) return;
  const bool is_constant = is_within(address, std::span(kernel->arguments)) || address == &blockIdx ||
                           address == &blockDim || address == &gridDim;
  if (is_constant && reading_instruction != nullptr) return;
  last_allocation = allocation_of(address, bytes);
  if (last_allocation == nullptr || last_allocation->device != kernel->device) {
    fail("a kernel touched host memory, or memory outside its device's allocations, in range '" +
         kernel->range + "'");
  }
  if (reading_instruction != nullptr && machine().settings.count_reads)
    note_read(address, bytes, reading_instruction);
}

void touch(const void* address, std::size_t bytes, const void* reading_instruction) {
  if (!is_within(address, running_stack)) touch_beyond_stack(address, bytes, reading_instruction);
}

}  // namespace

Reads& Reads::operator+=(const Reads& more) {
  return *this = {bytes + more.bytes, sector_bytes + more.sector_bytes, distinct_bytes + more.distinct_bytes,
                  loads + more.loads, lanes + more.lanes};
}

void count_warp_reads(unsigned warp) {
  for (const auto& [instruction, site] : open_loads[warp]) {
    for (const Instruction::Load& load : site.loads) {
      Reads& reads = launch_reads[load.allocation];
      ++reads.loads;
      reads.lanes += load.lanes;
      std::set<std::uintptr_t> sectors;
      for (const auto& [address, bytes] : load.bytes_at) {
        reads.bytes += bytes;
        for (std::uintptr_t s = address / sector; s <= (address + bytes - 1) / sector; ++s) sectors.insert(s);
      }
      reads.sector_bytes += sectors.size() * sector;
      for (const std::uintptr_t s : sectors)
        reads.distinct_bytes += launch_sectors.insert(s).second ? sector : 0;
    }
  }
  open_loads[warp].clear();
}

void count_launch_reads() {
  Reads all;
  for (const auto& [allocation, reads] : launch_reads) {
    machine().counts.reads[counted_kernel->range][allocation->range] += reads;
    machine().counts.last_reads[counted_kernel->range] = all += reads;
  }
  launch_reads.clear();
  launch_sectors.clear();
  recent_allocations = {};
}

bool checks_kernel_accesses() { return EMULATOR_HOOKS != 0; }

}  // namespace emulator

// NOLINTBEGIN(readability-identifier-naming): the compiler's names
#define EMULATOR_HOOKS_FOR(bytes)                                                                          \
  void __tsan_read##bytes(void* address) { emulator::touch(address, bytes, __builtin_return_address(0)); } \
  void __tsan_write##bytes(void* address) { emulator::touch(address, bytes, nullptr); }

extern "C" {
EMULATOR_HOOKS_FOR(1)
EMULATOR_HOOKS_FOR(2)
EMULATOR_HOOKS_FOR(4)
EMULATOR_HOOKS_FOR(8)
EMULATOR_HOOKS_FOR(16)
void __tsan_read_range(void* address, long bytes) {
  emulator::touch(address, bytes, __builtin_return_address(0));
}
void __tsan_write_range(void* address, long bytes) { emulator::touch(address, bytes, nullptr); }
/// GCC guards a static whose type has constructors, even if the one that it calls does nothing.
char __tsan_atomic8_load(const volatile char* guard, int /*order*/) { return *guard; }
void __tsan_init() {}
}
// NOLINTEND(readability-identifier-naming)
