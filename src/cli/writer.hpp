#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "cli/job.hpp"
#include "cli/outputs.hpp"

namespace rastrum::cli {

/// Encodes and writes frames on threads of its own. Its queue is short, so memory stays flat.
class Writer {
 public:
  /// 0 threads is one for each core.
  explicit Writer(int threads);
  ~Writer();
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  /// Waits for room. Both throw what a write has thrown.
  void add(const Frame& frame, const OutputFile& file);
  void finish();

  /// Enters a view in the tally, by its mask.
  void count(const Frame& frame);

  /// Of what has been counted; the overflows, of what has been written.
  Tally tally();

 private:
  struct Task {
    Frame frame;
    OutputFile file;
  };

  void work();
  void stop();

  std::size_t most_threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Task> tasks_;
  bool stopping_ = false;
  std::exception_ptr error_;
  Tally tally_;
  std::vector<std::thread> threads_;
};

}  // namespace rastrum::cli
