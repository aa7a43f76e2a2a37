#pragma once

// From a Lens to the numbers that the rules read.

#include "raster/rules/lens-inl.hpp"
#include "rastrum/camera.hpp"

namespace rastrum {

/// The squared radius up to which the lens's polynomial keeps growing. It takes some microseconds.
double lens_reach(const Lens& lens);

rules::Optics make_optics(const Intrinsics& intrinsics, const Lens& lens, double reach);

/// Whether an image sees so far from the axis that no plane holds its rays well.
bool is_wide(const rules::Optics& optics, Size size);

/// The optics with which a camera is drawn.
rules::Optics optics_for_drawing(const Camera& camera);

}  // namespace rastrum
