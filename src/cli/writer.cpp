#include "cli/writer.hpp"

#include <cstring>

namespace rastrum::cli {

Writer::Writer(int threads, const SaveOptions& options)
    : options_(options),
      most_threads_(threads > 0 ? threads : std::max(std::thread::hardware_concurrency(), 1U)) {}

Writer::~Writer() { stop(); }

void Writer::add(const Frame& frame, const std::vector<OutputFile>& files) {
  const bool sees = std::memchr(frame.mask.data(), 1, frame.mask.size().area()) != nullptr;
  std::unique_lock lock(mutex_);
  for (const OutputFile& file : files) {
    changed_.wait(lock, [&] { return tasks_.size() < 2 * most_threads_ || error_; });
    if (error_) std::rethrow_exception(error_);
    tasks_.push_back({frame, file});
    if (threads_.size() < std::min(most_threads_, tasks_.size())) threads_.emplace_back([this] { work(); });
    changed_.notify_all();
  }
  ++tally_.views;
  tally_.seeing_views += sees ? 1 : 0;
}

void Writer::work() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return !tasks_.empty() || stopping_; });
    if (tasks_.empty() || error_) return;
    const Task task = std::move(tasks_.front());
    tasks_.pop_front();
    changed_.notify_all();
    lock.unlock();
    try {
      const SaveResult result = save(task.frame, task.file.layer, task.file.path, options_);
      lock.lock();
      tally_.overflowed_depths += result.overflowed;
    } catch (...) {
      lock.lock();
      if (!error_) error_ = std::current_exception();
      changed_.notify_all();
    }
  }
}

void Writer::stop() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

void Writer::finish() {
  stop();
  if (error_) std::rethrow_exception(error_);
}

Tally Writer::tally() {
  const std::scoped_lock lock(mutex_);
  return tally_;
}

}  // namespace rastrum::cli
