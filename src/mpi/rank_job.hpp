#pragma once

#include "cli/job.hpp"
#include "cli/progress.hpp"
#include "mpi/world.hpp"

namespace rastrum::mpi {

/// One rank's part of a job. As it stands it is --split views: every rank has the scene, and draws and writes
/// some of the views.
class RankJob : public cli::Job {
 public:
  explicit RankJob(const World& world) : world_(world), tallies_(world.size()) {}

  bool leads() const override { return world_.leads(); }
  int threads(int wanted) const override { return wanted == 0 ? world_.own_threads() : wanted; }
  Device device(const Device& wanted) const override { return world_.own_device(wanted); }
  std::vector<std::size_t> take_views(const std::vector<std::size_t>& unfinished) override;
  void share_tally(const cli::Tally& own, bool is_last, const Report& report) override;

  void join_lifts(Lift& own) override;
  void sum_counts(std::span<std::int32_t> own) override { world_.reduce(own, MPI_SUM, false); }

 protected:
  const World& world_;

 private:
  struct Note {
    cli::Tally tally;
    bool is_last;
  };

  std::vector<Note> tallies_;  ///< the latest of each rank, on the leader
  cli::Stopwatch since_sent_;
};

}  // namespace rastrum::mpi
