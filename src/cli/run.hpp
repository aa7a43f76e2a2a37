#pragma once

#include "rastrum/device.hpp"

namespace rastrum::cli {

/// Runs the cases of a self-test that only the Python package has, on a device.
using MoreCases = std::function<std::vector<SelfTestCase>(Device)>;

/// The whole `rastrum` command, for main() and for the Python package. Returns its exit status.
int run(int count, const char* const* words, const MoreCases& tensor_cases = {});

}  // namespace rastrum::cli
