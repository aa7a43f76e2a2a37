#pragma once

// The host's side of a lens: from a pixel back to its direction.

#include <optional>

#include "rastrum/camera.hpp"
#include "rules/lens.hpp"

namespace rastrum {

/// The squared radius up to which the lens's polynomial keeps growing. It takes some microseconds.
double lens_reach(const Lens& lens);

rules::Optics make_optics(const Intrinsics& intrinsics, const Lens& lens, double reach);

/// The (x/z, y/z) that to_image() takes to `position`; none if no direction in front of the camera is.
std::optional<rules::Point2> from_image(const rules::Optics& optics, rules::Point2 position);

}  // namespace rastrum
