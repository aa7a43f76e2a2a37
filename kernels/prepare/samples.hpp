#pragma once

// Where an image's samples lie, with and without a lens.

#include "rastrum/image.hpp"
#include "runtime/samples.hpp"

namespace rastrum {

/// Pixel centres.
Samples pixel_samples(Size size);

/// Pixel centres sent back through a lens onto an undistorted screen, and snapped.
Samples lens_samples(Size size, const rules::Optics& optics);

/// Gives a lens's samples their cells.
void sort_into_cells(Samples& samples);

/// Screen positions around the centres of some pixels. It holds none if they have no ray.
rules::Box extent_of_pixels(const Samples& samples, const rules::Box& pixels);

}  // namespace rastrum
