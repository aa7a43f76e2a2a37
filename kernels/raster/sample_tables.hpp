#pragma once

#include <algorithm>
#include <optional>

#include "device/memory.hpp"
#include "raster/rules/cells-inl.hpp"
#include "raster/rules/grid.hpp"
#include "raster/rules/lens.hpp"
#include "rastrum/camera.hpp"

namespace rastrum {

/// A rules::Grid of pixel centres, and the tables to which it points.
struct Samples {
  static constexpr int block = 16;  ///< pixels a side

  rules::Grid grid{};
  rules::Optics optics{};
  Buffer<std::int32_t> x, y;
  Buffer<std::uint8_t> cube_faces;
  Buffer<rules::Box> block_extents;       ///< with a lens: around the centres of each block, row by row
  Buffer<std::uint8_t> block_cube_faces;  ///< likewise: a bit for each face that has some of them
  Buffer<std::uint32_t> cell_starts, slot_pixels;
  /// In place of those, where a device made the tables. The grid then points to its memory.
  std::vector<std::shared_ptr<void>> device_tables;
  mutable std::unique_ptr<Samples> host_copy;
  /// If the samples are a list of sites, and no image's: from x/z and y/z to their screen, in pixels.
  std::optional<Intrinsics> listed_screen;
};

/// Joined with any box, it gives that box.
inline constexpr rules::Box no_extent{rules::guard_band, rules::guard_band, -rules::guard_band,
                                      -rules::guard_band};

inline rules::Box join(const rules::Box& a, const rules::Box& b) {
  return {std::min(a.x0, b.x0), std::min(a.y0, b.y0), std::max(a.x1, b.x1), std::max(a.y1, b.y1)};
}

inline rules::Box grown(const rules::Box& box, std::int32_t margin) {
  return {box.x0 - margin, box.y0 - margin, box.x1 + margin, box.y1 + margin};
}

}  // namespace rastrum
