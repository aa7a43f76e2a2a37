#pragma once

// A SIMT emulator that runs the CUDA sources unedited, and is at least as strict as a GPU. It ends the
// process, with a line that starts "emulator:", on
//   - a launch beyond the hardware's limits, or on another device's stream;
//   - the host touching device memory, or pinned memory that a queued copy still owns;
//   - a kernel touching anything but live memory of its device, its shared memory and its own stack;
//   - a barrier or warp operation that some of its threads never reach;
//   - a call that needs a context, in a child that was forked after its parent had made one;
//   - while a stream is captured: a wait for it, an event on it, or a copy of the host's memory; and, outside
//     the relaxed mode, any wait, query, allocation or release.
// A stream runs only as far as something waits for it, so a missing wait always shows; freeing memory waits
// for nothing. The legacy default stream is the current device's, and it and the blocking streams wait for
// each other. New memory holds garbage, and blocks, warps and lanes run in an order drawn from the seed.

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace emulator {

struct Settings {
  std::uint64_t seed = 1;
  int devices = 2;
  int multiprocessors = 3;
  std::size_t memory = std::size_t{8} << 30;
  /// The allocation or launch that fails, counted from 1; 0 for none.
  std::uint64_t failing_call = 0;
  bool count_reads = false;
  int driver_version = 13000;  ///< 0 for no driver
  /// The function whose warp operations end one task of a warp that takes several.
  std::string task_end = "take_slice";
};

/// A kernel's loads from device memory.
struct Reads {
  std::uint64_t bytes = 0;           ///< that lanes asked for; lanes that share an address count once
  std::uint64_t sector_bytes = 0;    ///< in the 32-byte sectors of each warp-wide load
  std::uint64_t distinct_bytes = 0;  ///< in the sectors that a launch touched at all
  std::uint64_t loads = 0;           ///< warp-wide
  std::uint64_t lanes = 0;           ///< that took part in them

  Reads& operator+=(const Reads& more);
};

/// The votes that stand in one function; or, for "atomicMin", the depth tests.
struct WarpOperations {
  std::uint64_t votes = 0;
  std::uint64_t turns = 0;         ///< votes with at least one yes
  std::uint64_t lanes = 0;         ///< that said yes
  std::uint64_t longest_task = 0;  ///< the most turns in one task of one warp
  std::set<unsigned> warps;        ///< that had a turn, numbered through a launch
};

struct Counts {
  std::uint64_t allocations = 0;
  std::uint64_t launches = 0;
  std::uint64_t occupancy_queries = 0;
  std::uint64_t host_waits = 0;
  std::uint64_t device_waits = 0;  ///< of those, for a whole device
  std::set<int> contexts;          ///< the devices for which one was made or bound
  std::size_t uploaded_bytes = 0;
  std::size_t peak_bytes = 0;
  /// By the NVTX range of the launch, then of the allocation.
  std::map<std::string, std::map<std::string, Reads>> reads;
  /// Of the last launch in each range, from all allocations.
  std::map<std::string, Reads> last_reads;
  /// By the NVTX range of the launch, then by function.
  std::map<std::string, std::map<std::string, WarpOperations>> warp_operations;
  /// Launches, copies and waits, in the order of the calls.
  struct Call {
    std::string what;
    std::string range;
    const void* stream;
  };
  std::vector<Call> calls;
};

/// Takes new settings, and starts the counts afresh.
void configure(const Settings& settings);
Counts counts();

/// Allocations, streams and events that have not been released.
std::size_t live_resources();

/// Whether the kernels were compiled with the hooks that check and count their accesses.
bool checks_kernel_accesses();

}  // namespace emulator
