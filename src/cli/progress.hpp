#pragma once

#include <chrono>
#include <cstddef>
#include <string>

namespace rastrum::cli {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// A bar with the rate and the time left, on standard error if that is a terminal.
class Progress {
 public:
  Progress(std::size_t total, bool wanted);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void show(std::size_t done);

 private:
  std::size_t total_;
  bool enabled_;
  Stopwatch watch_;
  double shown_at_ = -1;
};

/// The same for one long job that goes through stages. Where standard error is no terminal, as in a batch
/// job's log, it prints a line every few seconds.
class StageProgress {
 public:
  explicit StageProgress(bool wanted);
  ~StageProgress();
  StageProgress(const StageProgress&) = delete;
  StageProgress& operator=(const StageProgress&) = delete;

  /// `done` is from 0 to 1.
  void show(std::string_view stage, double done);

 private:
  bool wanted_, is_terminal_;
  Stopwatch watch_;
  double shown_at_ = 0;
  std::string stage_;
};

}  // namespace rastrum::cli
