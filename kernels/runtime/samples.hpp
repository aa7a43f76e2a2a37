#pragma once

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

}  // namespace rastrum
