#include "common/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <string>

#include "rastrum/error.hpp"

namespace rastrum {

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body) {
  if (count == 1) return body(0);
  tbb::parallel_for(std::size_t{0}, count, body, tbb::simple_partitioner());
}

int team_size() { return tbb::this_task_arena::max_concurrency(); }

int team_index() { return std::max(tbb::this_task_arena::current_thread_index(), 0); }

struct Team::Arena : tbb::task_arena {
  using task_arena::task_arena;
};

Team::Team(int threads) {
  if (threads < 0) throw InvalidArgument("threads must be 0 or more, not " + std::to_string(threads));
  const int cores = tbb::info::default_concurrency();
  arena_ = std::make_shared<Arena>(threads == 0 ? cores : std::min(threads, cores));
}

void Team::run(const std::function<void()>& work) const { arena_->execute(work); }

}  // namespace rastrum
