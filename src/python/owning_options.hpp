#pragma once

#include "python/casters.hpp"

namespace rastrum::python {

/// Render options, with what its views and spans refer to.
struct OwningOptions : RenderOptions {
  std::string label_name;
  Input<std::int32_t> label_array;
  std::vector<InstancePose> pose_list;
};

}  // namespace rastrum::python
