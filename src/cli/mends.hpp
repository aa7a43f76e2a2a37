#pragma once

// Why views may see nothing of a mesh.

#include "cli/job.hpp"

namespace rastrum::cli {

/// A sentence with the flags for the usual change of unit or frame that would put `box` before the cameras.
/// Empty if none does clearly better than no change.
std::string likely_mend(const CameraSet& views, const Bounds& box);

}  // namespace rastrum::cli
