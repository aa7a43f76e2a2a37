#include <csignal>

#include "cli/commands.hpp"
#include "mpi/mesh_job.hpp"
#include "mpi/region_job.hpp"

int main(int count, char** words) {
  using namespace rastrum;
  const mpi::World world(count, words);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    const cli::Arguments arguments = cli::parse_mpi_arguments(count, words, world.leads());
    if (arguments.command == cli::Command::none) return 0;
    const auto render_together = [&](auto&& job) {
      render_command(arguments, job);
      if (arguments.timing) print_timing(world, job.times());
    };
    if (arguments.split_mesh) {
      mpi::RegionJob::suits(arguments) ? render_together(mpi::RegionJob(world))
                                       : render_together(mpi::MeshJob(world));
    } else {
      mpi::RankJob job(world);
      (arguments.command == cli::Command::lift ? cli::lift_command : cli::render_command)(arguments, job);
    }
  } catch (const std::exception&) {
    const cli::Failure failure = cli::current_failure();
    world.fail(failure.status, failure.message);
  }
}
