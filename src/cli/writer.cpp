#include "cli/writer.hpp"

#include <algorithm>
#include <cstring>

namespace rastrum::cli {

Writer::Writer(int threads)
    : most_threads_(threads > 0 ? threads : std::max(std::thread::hardware_concurrency(), 1U)) {}

Writer::~Writer() { stop(); }

void Writer::add(const Frame& frame, const OutputFile& file) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return tasks_.size() < 2 * most_threads_ || error_; });
  if (error_) std::rethrow_exception(error_);
  tasks_.push_back({frame, file});
  if (threads_.size() < std::min(most_threads_, tasks_.size())) threads_.emplace_back([this] { work(); });
  changed_.notify_all();
}

void Writer::count(const Frame& frame) {
  const auto pixels = std::as_bytes(frame.mask.pixels());
  const std::size_t speck = std::max<std::size_t>(pixels.size() / 10'000, 4);
  std::size_t covered = 0;
  for (const void* at = pixels.data(); covered <= speck; ++covered) {
    at = std::memchr(at, 1, pixels.data() + pixels.size() - static_cast<const std::byte*>(at));
    if (at == nullptr) break;
    at = static_cast<const std::byte*>(at) + 1;
  }
  const std::scoped_lock lock(mutex_);
  tally_ = tally_ + Tally{1, covered > 0 ? 1U : 0U, 0, covered > speck ? 1U : 0U};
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
      const SaveResult result = save(task.frame, task.file.layer, task.file.path, task.file.options);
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
