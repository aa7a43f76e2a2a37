#pragma once

// NVTX ranges and event timers for the stages.

#include <vector>

#include "device/cuda/resources.hpp"
#include "rastrum/options.hpp"

namespace rastrum::cuda {

/// An NVTX range, which Nsight shows.
class Range {
 public:
  explicit Range(const char* name);
  ~Range();
  Range(const Range&) = delete;
  Range& operator=(const Range&) = delete;
};

/// Marks the stages of a batch and, if asked to, times them with events.
class Timeline {
 public:
  explicit Timeline(bool timed) : timed_(timed) {}

  /// `enqueue` gives `stream` one stage's work.
  template <class Enqueue>
  void stage(const char* name, cudaStream_t stream, const Enqueue& enqueue) {
    const Range range(name);
    const Event start = mark(stream);
    enqueue();
    if (timed_) spans_.push_back({name, start, mark(stream)});
  }

  /// Appends one total for each name. The work must be finished.
  void report(std::vector<StageTime>& times) const;

 private:
  struct Span {
    const char* name;
    Event start, stop;
  };

  Event mark(cudaStream_t stream) const;

  bool timed_;
  std::vector<Span> spans_;
};

}  // namespace rastrum::cuda
