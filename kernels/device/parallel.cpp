#include "device/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>
#include <pthread.h>

#include <algorithm>
#include <list>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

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

struct Idle {
  std::mutex mutex;
  std::list<tbb::task_arena> arenas;
};

/// Never destroyed, since a pool may outlive static objects.
Idle& idle_arenas() {
  static Idle* const idle = new Idle;
  return *idle;
}

/// oneTBB starts its threads when there is first work for them, and reports a failure as a bare
/// runtime_error.
template <class Work>
void start_threads_for(const Work& work) {
  try {
    work();
  } catch (const std::runtime_error& error) {
    if (!std::string_view(error.what()).starts_with("pthread_create")) throw;
    throw LimitError("there is not enough memory for another thread, or the limit on threads is reached");
  }
}

}  // namespace

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body) {
  if (count > 1 && !works_alone())
    return start_threads_for(
        [&] { tbb::parallel_for(std::size_t{0}, count, body, tbb::simple_partitioner()); });
  for (std::size_t i = 0; i < count; ++i) body(i);
}

void parallel_in_order(std::size_t count, const std::function<std::function<void()>(std::size_t)>& make) {
  if (count <= 1 || worker_count() == 1) {
    for (std::size_t i = 0; i < count; ++i) make(i)();
    return;
  }
  // The results are kept here, since oneTBB would not destroy those in flight if a step throws.
  std::vector<std::function<void()>> made(worker_count() + 1);
  std::size_t next = 0;
  const auto take = [&](tbb::flow_control& flow) {
    if (next == count) flow.stop();
    return next++;
  };
  const auto work = [&](std::size_t i) {
    made[i % made.size()] = make(i);
    return i;
  };
  const auto finish = [&](std::size_t i) { std::exchange(made[i % made.size()], {})(); };
  start_threads_for([&] {
    tbb::parallel_pipeline(
        made.size(), tbb::make_filter<void, std::size_t>(tbb::filter_mode::serial_in_order, take) &
                         tbb::make_filter<std::size_t, std::size_t>(tbb::filter_mode::parallel, work) &
                         tbb::make_filter<std::size_t, void>(tbb::filter_mode::serial_in_order, finish));
  });
}

int worker_count() { return works_alone() ? 1 : tbb::this_task_arena::max_concurrency(); }

int worker_index() { return works_alone() ? 0 : std::max(tbb::this_task_arena::current_thread_index(), 0); }

/// oneTBB keeps some kilobytes of every arena that has run work, so a pool's arena is left to the next pool.
struct ThreadPool::Arena {
  explicit Arena(int threads) {
    Idle& idle = idle_arenas();
    const std::scoped_lock lock(idle.mutex);
    const auto fit = std::ranges::find(idle.arenas, threads, &tbb::task_arena::max_concurrency);
    if (fit == idle.arenas.end())
      own.emplace_back(threads);
    else
      own.splice(own.begin(), idle.arenas, fit);
  }

  ~Arena() {
    Idle& idle = idle_arenas();
    const std::scoped_lock lock(idle.mutex);
    idle.arenas.splice(idle.arenas.begin(), own);
  }

  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  std::list<tbb::task_arena> own;  ///< one, which can be handed on without allocating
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
  works_alone() ? work() : arena_->own.front().execute(work);
}

}  // namespace rastrum
