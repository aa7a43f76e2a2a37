#pragma once

// A child process for parsers that are not ours, so that no file can crash or hang the caller.

#include <functional>

#include "io/input_file.hpp"

namespace rastrum::io {

struct Allowance {
  int processor_seconds;
  std::size_t bytes;  ///< of address space, beyond what the process has
};

/// Returns what `work` returns in a copy of this process, which has this thread alone. If that throws,
/// crashes or exceeds its allowance, `file` fails, and `parser` is named.
std::string run_isolated(const InputFile& file, const std::string& parser, const Allowance& allowance,
                         const std::function<std::string()>& work);

}  // namespace rastrum::io
