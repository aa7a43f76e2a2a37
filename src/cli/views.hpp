#pragma once

// From the camera flags to cameras.

#include "cli/job.hpp"

namespace rastrum::cli {

/// The cameras and their names, as far as they can be known without the scene. All that is wrong with the
/// arguments is found here, before a long load.
CameraSet plan_views(const Arguments& arguments);

/// What a file of --transform means may depend on the cameras.
Arguments with_transform_read(Arguments arguments, const CameraSet& views);

/// Gives poses to the planned cameras that depend on the scene.
void place_views(CameraSet& views, const CameraArguments& arguments, const Job& job);

}  // namespace rastrum::cli
