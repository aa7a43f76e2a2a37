#include "mpi/rank_job.hpp"

#include <algorithm>

namespace rastrum::mpi {

std::vector<std::size_t> RankJob::take_views(const std::vector<std::size_t>& unfinished) {
  // Dealt in turn: neighbouring views cost about the same.
  const std::vector<std::uint64_t> all = world_.broadcast(unfinished);
  std::vector<std::size_t> own;
  for (std::size_t i = world_.rank(); i < all.size(); i += world_.size()) own.push_back(all[i]);
  return own;
}

/// Up a binary tree, so that no rank holds more than two at once.
void RankJob::join_lifts(Lift& own) {
  for (int step = 1; step < world_.size(); step *= 2) {
    std::vector<std::vector<std::byte>> outgoing(world_.size());
    if (world_.rank() % (2 * step) == step) outgoing[world_.rank() - step] = own.partial();
    for (const std::vector<std::byte>& partial : world_.exchange(outgoing)) {
      if (!partial.empty()) own.merge(partial);
    }
  }
}

void RankJob::share_tally(const cli::Tally& own, bool is_last, const Report& report) {
  const Note note{own, is_last};
  if (!leads()) {
    if (!is_last && since_sent_.seconds() < 0.25) return;
    since_sent_ = {};
    MPI_Send(&note, sizeof note, MPI_BYTE, 0, World::tally_tag, MPI_COMM_WORLD);
    return;
  }
  tallies_[0] = note;
  world_.listen();
  world_.wait_until([&] {
    MPI_Status status;
    for (int found = 0;
         MPI_Iprobe(MPI_ANY_SOURCE, World::tally_tag, MPI_COMM_WORLD, &found, &status), found != 0;) {
      MPI_Recv(&tallies_[status.MPI_SOURCE], sizeof note, MPI_BYTE, status.MPI_SOURCE, World::tally_tag,
               MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
    cli::Tally sum;
    for (const auto& [tally, last] : tallies_) sum = sum + tally;
    report(sum);
    return !is_last || std::ranges::all_of(tallies_, &Note::is_last);
  });
}

}  // namespace rastrum::mpi
