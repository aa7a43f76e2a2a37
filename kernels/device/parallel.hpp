#pragma once

// oneTBB behind a few calls, so that its headers are compiled once.

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <functional>
#include <memory>

#include "device/tuning.hpp"

namespace rastrum {

/// Calls `body(i)` for each i below `count`, on the current pool. The first exception reaches the caller.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body);

constexpr std::size_t divide_up(std::size_t value, std::size_t divisor) {
  return (value + divisor - 1) / divisor;
}

/// Calls `body(begin, end)` for runs of `length` indices; begin / length numbers the run.
template <class Body>
void parallel_runs(std::size_t count, std::size_t length, const Body& body) {
  assert(length >= 1);
  parallel_for(divide_up(count, length),
               [&](std::size_t run) { body(run * length, std::min(count, (run + 1) * length)); });
}

/// Calls `make(i)` for each i below `count` in parallel, and then what that returned: one at a time, in the
/// order of i. At most one more item than there are threads is under way at once, which bounds their memory.
void parallel_in_order(std::size_t count, const std::function<std::function<void()>(std::size_t)>& make);

/// The number of threads in the current pool, and this thread's index below it.
int worker_count();
int worker_index();

/// A limited set of threads.
class ThreadPool {
 public:
  /// 0 is one thread for each core. Throws InvalidArgument for a negative count.
  explicit ThreadPool(int threads);

  /// Calls `work` with this as the current pool.
  void run(const std::function<void()>& work) const;

 private:
  struct Arena;
  std::shared_ptr<Arena> arena_;
};

}  // namespace rastrum
