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

/// From where the bunny is usually seen, 20 times as close. Its flank fills the image.
Camera zoomed_on_bunny(Size size);

}  // namespace rastrum::benchmark
