#pragma once

namespace rastrum::cli {

/// The whole `rastrum` command, for main() and for the Python package. Returns its exit status.
int run(int count, const char* const* words);

}  // namespace rastrum::cli
