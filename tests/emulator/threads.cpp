// One block at a time, each of its threads a fiber that runs until it has to wait for others.

#include <sanitizer/common_interface_defs.h>

#include <algorithm>
#include <array>
#include <bit>
#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <cstring>
#include <numeric>
#include <utility>

#include "machine.hpp"

// NOLINTBEGIN(readability-identifier-naming): CUDA's and the linker's names
dim3 blockIdx{0}, blockDim{0}, gridDim{0};
extern "C" __attribute__((weak)) char __start_emulated_shared[], __stop_emulated_shared[];
// NOLINTEND(readability-identifier-naming)

namespace emulator {
namespace {

constexpr unsigned warp_size = 32;

/// AddressSanitizer has to be told when the stack changes.
template <class Jump>
void switch_stack([[maybe_unused]] std::span<const char> to, const Jump& jump) {
#ifdef __SANITIZE_ADDRESS__
  void* fake_stack = nullptr;
  __sanitizer_start_switch_fiber(&fake_stack, to.data(), to.size());
  jump();
  __sanitizer_finish_switch_fiber(fake_stack, nullptr, nullptr);
#else
  jump();
#endif
}

struct Thread {
  boost::context::fiber fiber;
  boost::context::fiber scheduler;
  std::span<const char> stack;
  unsigned index = 0;
  bool finished = false;
  Site site{};  ///< where it last waited
  std::uint32_t mask = 0;
  std::uint32_t offered = 0;
  std::uint32_t published = 0;  ///< what it offered to the last warp operation that completed
  std::uint32_t votes = 0;
  unsigned depth_tests = 0;  ///< since then
};

struct Warp {
  std::uint32_t ready = 0;
  std::uint32_t waiting = 0;                        ///< at warp operations
  std::map<const char*, std::uint64_t> task_turns;  ///< by function
};

struct Block {
  std::array<Thread, 1024> threads;
  std::array<Warp, 32> warps;
  unsigned at_barrier = 0;
  const Kernel* kernel = nullptr;
  std::span<const char> host_stack;
  std::map<const char*, WarpOperations> operations;
};

Block& block = *new Block;  // its fibers never end
thread_local Thread* running = nullptr;

std::span<const char> host_stack() {
  thread_local const std::span<const char> stack = [] {
    pthread_attr_t attributes;
    void* bottom = nullptr;
    std::size_t bytes = 0;
    pthread_getattr_np(pthread_self(), &attributes);
    pthread_attr_getstack(&attributes, &bottom, &bytes);
    pthread_attr_destroy(&attributes);
    return std::span(static_cast<const char*>(bottom), bytes);
  }();
  return stack;
}

void give_way(Thread& self) {
  switch_stack(block.host_stack, [&] { self.scheduler = std::move(self.scheduler).resume(); });
}

void start_fiber(Thread& thread) {
  boost::context::protected_fixedsize_stack allocator(256 << 10);
  const boost::context::stack_context stack = allocator.allocate();
  thread.stack = {static_cast<const char*>(stack.sp) - stack.size, stack.size};
  thread.fiber = {std::allocator_arg, boost::context::preallocated(stack.sp, stack.size, stack), allocator,
                  [&thread](boost::context::fiber&& scheduler) -> boost::context::fiber {
#ifdef __SANITIZE_ADDRESS__
                    __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
#endif
                    for (thread.scheduler = std::move(scheduler);; give_way(thread)) {
                      block.kernel->call(block.kernel->arguments.data());
                      thread.finished = true;
                    }
                  }};
}

void run_warp(unsigned warp) {
  const std::uint64_t order = machine().random();
  for (unsigned i = 0; i < warp_size; ++i) {
    const unsigned lane = (order + i * (order >> 8 | 1)) % warp_size;
    if ((block.warps[warp].ready >> lane & 1) == 0) continue;
    block.warps[warp].ready &= ~(1U << lane);
    Thread& thread = block.threads[warp * warp_size + lane];
    running = &thread;
    running_stack = thread.stack;
    switch_stack(thread.stack, [&] { thread.fiber = std::move(thread.fiber).resume(); });
    running = nullptr;
  }
  count_warp_reads(warp);
}

void release_all_threads() {
  for (unsigned t = 0; t < blockDim.x; ++t) block.warps[t / warp_size].ready |= 1U << t % warp_size;
  block.at_barrier = 0;
}

std::string describe(Site site) { return std::string(site.function) + ", line " + std::to_string(site.line); }

void run_block() {
  fill_with_garbage(shared_memory().data(), shared_memory().size());
  for (unsigned t = 0; t < blockDim.x; ++t) {
    Thread& thread = block.threads[t];
    if (!thread.fiber) start_fiber(thread);
    thread.index = t;
    thread.finished = false;
    thread.depth_tests = 0;
  }
  release_all_threads();
  for (Warp& warp : block.warps) warp.task_turns.clear();
  const unsigned warps = (blockDim.x + warp_size - 1) / warp_size;
  while (std::any_of(block.warps.begin(), block.warps.begin() + warps,
                     [](const Warp& w) { return w.ready != 0; })) {
    const auto warp = static_cast<unsigned>(machine().random() % warps);
    if (block.warps[warp].ready != 0) run_warp(warp);
  }
  for (const Thread& thread : std::span(block.threads).first(blockDim.x)) {
    if (!thread.finished)
      fail("some threads never reach the barrier or warp operation in " + describe(thread.site));
  }
}

void count_turns(const char* function, unsigned warp, unsigned turns, unsigned lanes) {
  WarpOperations& operations = block.operations[function];
  operations.turns += turns;
  operations.lanes += lanes;
  operations.longest_task =
      std::max(operations.longest_task, block.warps[warp].task_turns[function] += turns);
  operations.warps.insert(blockIdx.x * blockDim.x / warp_size + warp);
}

/// The nth depth test of each lane between two warp operations is one turn of the warp.
void count_depth_tests(std::span<Thread> lanes) {
  unsigned most = 0, sum = 0;
  for (Thread& lane : lanes) {
    most = std::max(most, lane.depth_tests);
    sum += std::exchange(lane.depth_tests, 0);
  }
  if (sum != 0) count_turns("atomicMin", lanes[0].index / warp_size, most, sum);
}

/// Waits for the lanes of `mask` at the same place. Returns whether this lane was the last to come.
bool meet(Thread& self, std::uint32_t mask, std::uint32_t value, Site site) {
  const unsigned lane = self.index % warp_size;
  if ((mask >> lane & 1) == 0) fail("a lane is missing from its own mask in " + describe(site));
  Warp& warp = block.warps[self.index / warp_size];
  self.site = site;
  self.mask = mask;
  self.offered = value;
  warp.waiting |= 1U << lane;
  const std::span<Thread> lanes(&self - lane, warp_size);
  const auto named = [&](const Thread& t) { return (mask >> (&t - lanes.data()) & 1) != 0; };
  const bool last = (warp.waiting & mask) == mask && std::ranges::all_of(lanes, [&](const Thread& t) {
                      return !named(t) || (t.mask == mask && t.site.line == site.line);
                    });
  if (last) {
    std::uint32_t votes = 0;
    for (unsigned i = 0; i < warp_size; ++i)
      votes |= static_cast<std::uint32_t>(lanes[i].offered != 0) << i & mask;
    for (Thread& t : lanes) {
      if (named(t)) std::tie(t.published, t.votes) = std::pair(t.offered, votes);
    }
    warp.waiting &= ~mask;
    warp.ready |= mask;
    count_warp_reads(self.index / warp_size);
    count_depth_tests(lanes);
  }
  give_way(self);
  return last;
}

}  // namespace

dim3 thread_index() { return dim3(running->index); }
const Kernel* running_kernel() { return running == nullptr ? nullptr : block.kernel; }
std::span<char> shared_memory() { return {__start_emulated_shared, __stop_emulated_shared}; }

void barrier(Site site) {
  Thread& self = *running;
  self.site = site;
  const auto is_here = [&](const Thread& t) { return t.site.line == site.line; };
  if (++block.at_barrier == blockDim.x &&
      std::all_of(block.threads.begin(), block.threads.begin() + blockDim.x, is_here)) {
    release_all_threads();
  }
  give_way(self);
}

void join_warp(std::uint32_t mask, Site site) {
  Thread& self = *running;
  if (meet(self, mask, 0, site) && machine().settings.task_end == site.function)
    block.warps[self.index / warp_size].task_turns.clear();
}

std::uint32_t vote(std::uint32_t mask, bool yes, Site site) {
  Thread& self = *running;
  if (!meet(self, mask, yes ? 1 : 0, site)) return self.votes;
  if (self.votes != 0) count_turns(site.function, self.index / warp_size, 1, std::popcount(self.votes));
  ++block.operations[site.function].votes;
  return self.votes;
}

void count_depth_test() { ++running->depth_tests; }

std::uint32_t shuffle(std::uint32_t mask, std::uint32_t value, unsigned source, Site site) {
  Thread& self = *running;
  if ((mask >> source & 1) == 0) fail("a shuffle reads a lane outside its mask in " + describe(site));
  meet(self, mask, value, site);
  return block.threads[self.index / warp_size * warp_size + source].published;
}

void run_kernel(const Kernel& kernel) {
  block.kernel = &kernel;
  block.host_stack = host_stack();
  blockDim = kernel.config.blockDim;
  gridDim = kernel.config.gridDim;
  std::vector<unsigned> order(gridDim.x);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, machine().random);
  for (const unsigned index : order) {
    blockIdx.x = index;
    run_block();
  }
  count_launch_reads();
  for (auto& [function, counted] : block.operations) {
    WarpOperations& total =
        machine().counts.warp_operations[kernel.range][{function, std::strcspn(function, "<")}];
    total.votes += counted.votes;
    total.turns += counted.turns;
    total.lanes += counted.lanes;
    total.longest_task = std::max(total.longest_task, counted.longest_task);
    total.warps.merge(counted.warps);
  }
  block.operations.clear();
}

}  // namespace emulator
