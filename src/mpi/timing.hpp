#pragma once

// The figures of --timing.

#include "cli/progress.hpp"
#include "mpi/world.hpp"

namespace rastrum::mpi {

/// In seconds, over all views so far.
struct Times {
  double drawing = 0, merging = 0;
  std::size_t views = 0;
};

/// Adds the time from its making to its end to a total.
class Timed {
 public:
  explicit Timed(double& total) : total_(total) {}
  ~Timed() { total_ += watch_.seconds(); }
  Timed(const Timed&) = delete;
  Timed& operator=(const Timed&) = delete;

 private:
  double& total_;
  cli::Stopwatch watch_;
};

/// The leader prints the slowest rank's times, and the largest peak memory.
void print_timing(const World& world, const Times& times);

}  // namespace rastrum::mpi
