#pragma once

// Runs a kernel on the host's threads.

#include <atomic>
#include <cstdint>

#include "device/parallel.hpp"

namespace rastrum {

/// What a kernel gets as its `atomics` on the host. cuda/for_each.cuh has the same for CUDA.
struct HostAtomics {
  static constexpr auto relaxed = std::memory_order_relaxed;

  static std::uint32_t add(std::uint32_t* target, std::uint32_t value) {
    return std::atomic_ref(*target).fetch_add(value, relaxed);
  }
  static std::uint64_t add(std::uint64_t* target, std::uint64_t value) {
    return std::atomic_ref(*target).fetch_add(value, relaxed);
  }
  static std::uint32_t exchange(std::uint32_t* target, std::uint32_t value) {
    return std::atomic_ref(*target).exchange(value, relaxed);
  }

  template <class T>
  static void lower(T* target, T value) {
    const std::atomic_ref least(*target);
    T held = least.load(relaxed);
    while (value < held && !least.compare_exchange_weak(held, value, relaxed)) {
    }
  }

  /// Sets the target if it is 0, and returns what it was.
  static std::uint64_t claim(std::uint64_t* target, std::uint64_t value) {
    const std::atomic_ref entry(*target);
    std::uint64_t held = entry.load(relaxed);
    if (held == 0) entry.compare_exchange_strong(held, value, relaxed);
    return held;
  }
};

/// A kernel that does much work for each index says how many indices a task takes, by a `grain` of its own.
template <class Kernel>
void for_each_on_host(std::uint32_t count, const Kernel& shared) {
  std::size_t length = grain::heavy_items / 4;
  if constexpr (requires { Kernel::grain; }) length = Kernel::grain;
  parallel_runs(count, length, [&](std::size_t begin, std::size_t end) {
    // The kernel's stores cannot alias a local copy, so the compiler keeps that in registers.
    const Kernel own = shared;
    for (std::size_t i = begin; i < end; ++i) own(static_cast<std::uint32_t>(i), HostAtomics{});
  });
}

}  // namespace rastrum
