#pragma once

// Where an image's samples lie, with and without a lens.

#include "rastrum/image.hpp"
#include "runtime/samples.hpp"

namespace rastrum {

/// Pixel centres.
Samples pixel_samples(Size size);

/// Pixel centres sent back through a lens onto an undistorted screen, snapped, and sorted into cells.
Samples lens_samples(Size size, const rules::Optics& optics);

}  // namespace rastrum
