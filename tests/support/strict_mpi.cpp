// Preloaded into rastrum-mpi, through MPI's profiling interface. It holds the program to two rules of the
// standard that Open MPI lets pass.

#include <mpi.h>

#include <algorithm>
#include <cstdlib>
#include <iostream>

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name): MPI's
// names

/// A library may provide less than was asked for.
int MPI_Init_thread(int* count, char*** words, int required, int* provided) {
  const int status = PMPI_Init_thread(count, words, required, provided);
  if (std::getenv("STRICT_MPI_FUNNELED") != nullptr)
    *provided = std::min<int>(*provided, MPI_THREAD_FUNNELED);
  return status;
}

/// An output must not be the same memory as another argument.
int MPI_Reduce(const void* sent, void* received, int count, MPI_Datatype type, MPI_Op operation, int root,
               MPI_Comm ranks) {
  std::cerr << (sent == received ? "strict MPI: aliased\n" : "strict MPI: apart\n");
  return PMPI_Reduce(sent, received, count, type, operation, root, ranks);
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
