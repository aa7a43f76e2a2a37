#include "runtime/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <pthread.h>

#include <string>

#include "rastrum/error.hpp"

namespace rastrum {
namespace {

/// A forked child has none of oneTBB's threads, and may have inherited a lock that one of them held. So if
/// the parent had used them, the child works alone.
bool works_alone() {
  static bool forked = false;
  [[maybe_unused]] static const int watching = pthread_atfork(nullptr, nullptr, [] { forked = true; });
  return forked;
}

}  // namespace

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body) {
  if (count > 1 && !works_alone())
    return tbb::parallel_for(std::size_t{0}, count, body, tbb::simple_partitioner());
  for (std::size_t i = 0; i < count; ++i) body(i);
}

int worker_count() { return works_alone() ? 1 : tbb::this_task_arena::max_concurrency(); }

int worker_index() { return works_alone() ? 0 : std::max(tbb::this_task_arena::current_thread_index(), 0); }

struct ThreadPool::Arena : tbb::task_arena {
  using task_arena::task_arena;
};

ThreadPool::ThreadPool(int threads) {
  if (threads < 0) throw InvalidArgument("threads must be 0 or more, not " + std::to_string(threads));
  if (works_alone()) return;
  const int cores = tbb::info::default_concurrency();
  arena_ = {new Arena(threads == 0 ? cores : std::min(threads, cores)), [](const Arena* arena) {
              if (!works_alone()) delete arena;
            }};
}

void ThreadPool::run(const std::function<void()>& work) const {
  works_alone() ? work() : arena_->execute(work);
}

}  // namespace rastrum
