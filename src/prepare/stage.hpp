#pragma once

// How the steps of preparing share the threads, and say how far they are.

#include <string_view>

#include "device/parallel.hpp"
#include "rastrum/prepare.hpp"

namespace rastrum::preparing {

/// A stretch of the whole job's progress.
class Stage {
 public:
  /// The callback must outlive this and its parts.
  explicit Stage(const PrepareOptions::ProgressCallback& callback) : callback_(&callback) {}

  /// The stretch from `begin` to `end` of this one, both from 0 to 1.
  Stage part(double begin, double end, std::string_view name = {}) const {
    Stage part = *this;
    part.begin_ = begin_ + begin * length_;
    part.length_ = (end - begin) * length_;
    if (!name.empty()) part.name_ = name;
    return part;
  }

  void report(double done) const {
    if (*callback_) (*callback_)(name_, std::min(begin_ + done * length_, 1.0));
  }

  /// parallel_in_order(), with a report after each item. Where there are enough items, each keeps to one
  /// thread.
  void run_in_order(std::size_t count, const std::function<std::function<void()>(std::size_t)>& make) const {
    const bool are_many = count >= static_cast<std::size_t>(worker_count());
    parallel_in_order(count, [&](std::size_t i) {
      std::function<void()> finish;
      are_many ? ThreadPool(1).run([&] { finish = make(i); }) : void(finish = make(i));
      return [this, i, count, finish = std::move(finish)] {
        finish();
        report(static_cast<double>(i + 1) / static_cast<double>(count));
      };
    });
  }

 private:
  const PrepareOptions::ProgressCallback* callback_;
  std::string_view name_;
  double begin_ = 0, length_ = 1;
};

}  // namespace rastrum::preparing
