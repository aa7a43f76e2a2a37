#include "mpi/timing.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <iostream>

namespace rastrum::mpi {

void print_timing(const World& world, const Times& times) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double each = 1000 / static_cast<double>(std::max<std::size_t>(times.views, 1));
  std::array<double, 3> figures{times.drawing * each, times.merging * each,
                                static_cast<double>(usage.ru_maxrss) / 1024};
  world.reduce<double>(figures, MPI_MAX);
  if (!world.leads()) return;
  std::cout << R"({"ranks": )" << world.size() << R"(, "draw_ms": )" << figures[0] << R"(, "merge_ms": )"
            << figures[1] << R"(, "peak_mib": )" << figures[2] << "}\n";
}

}  // namespace rastrum::mpi
