// From the words of a command line to its exit status.

#include "cli/run.hpp"

#include <csignal>
#include <iostream>
#include <typeinfo>

#include "cli/commands.hpp"

namespace rastrum::cli {

Failure current_failure() {
  try {
    throw;
  } catch (const InvalidArgument& error) {
    return {2, error.what()};
  } catch (const std::bad_alloc& error) {
    return {1, typeid(error) == typeid(std::bad_alloc) ? "there is not enough memory" : error.what()};
  } catch (const std::exception& error) {
    return {1, error.what()};
  }
}

int run(int count, const char* const* words, const MoreCases& tensor_cases) {
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size is then an error like a full disk
  try {
    const Arguments arguments = parse_arguments(count, words);
    bool passed = true;
    Job job;
    switch (arguments.command) {
      case Command::render:
        render_command(arguments, job);
        break;
      case Command::lift:
        lift_command(arguments, job);
        break;
      case Command::prepare:
        prepare_command(arguments);
        break;
      case Command::info:
        info_command(arguments);
        break;
      case Command::bench:
        bench_command(arguments);
        break;
      case Command::devices:
        devices_command();
        break;
      case Command::selftest:
        passed = selftest_command(arguments, tensor_cases);
        break;
      case Command::none:
        break;
    }
    if (!std::cout.flush()) throw Error("standard output cannot be written");
    return passed ? 0 : 1;
  } catch (const std::exception&) {
    const Failure failure = current_failure();
    std::cerr << "rastrum: error: " + failure.message + "\n";
    return failure.status;
  }
}

}  // namespace rastrum::cli
