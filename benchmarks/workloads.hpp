#pragma once

#include <functional>
#include <string>
#include <vector>

#include "rastrum/rastrum.hpp"

namespace rastrum::benchmark {

struct Workload {
  Scene scene;
  std::vector<Camera> cameras;
};

struct Recipe {
  std::string name;
  std::function<Workload()> make;
};

const std::vector<Recipe>& recipes();

/// Throws InvalidArgument for an unknown name.
Workload make_workload(const std::string& name);

}  // namespace rastrum::benchmark
