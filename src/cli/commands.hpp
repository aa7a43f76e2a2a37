#pragma once

#include "cli/job.hpp"
#include "cli/run.hpp"

namespace rastrum::cli {

void render_command(const Arguments& given, Job& job);
void lift_command(const Arguments& given, Job& job);
void prepare_command(const Arguments& given);
void info_command(const Arguments& arguments);
void bench_command(const Arguments& arguments);
void devices_command();
/// Returns whether every case passed.
bool selftest_command(const Arguments& arguments, const MoreCases& tensor_cases);

struct Failure {
  int status;  ///< 2 for a wrong call, else 1
  std::string message;
};

/// Call within a catch block.
Failure current_failure();

}  // namespace rastrum::cli
