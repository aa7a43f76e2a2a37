#pragma once

#include "rastrum/image.hpp"
#include "rules/grid.hpp"
#include "rules/lens.hpp"
#include "runtime/memory.hpp"

namespace rastrum {

/// A rules::Grid and the tables to which it points.
struct Samples {
  rules::Grid grid{};
  rules::Optics optics{};
  Buffer<std::uint32_t> cell_starts;
  Buffer<std::int32_t> x;
  Buffer<std::int32_t> y;
  Buffer<std::uint32_t> pixel_slots;
};

/// Pixel centres.
Samples pixel_samples(Size size);

/// Pixel centres sent back through a lens onto an undistorted screen, snapped, and sorted into cells.
Samples lens_samples(Size size, const rules::Optics& optics);

}  // namespace rastrum
