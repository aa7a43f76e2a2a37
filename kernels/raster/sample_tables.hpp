#pragma once

#include <algorithm>
#include <optional>

#include "device/memory.hpp"
#include "raster/rules/cells-inl.hpp"
#include "raster/rules/grid.hpp"
#include "raster/rules/lens.hpp"
#include "rastrum/camera.hpp"

namespace rastrum {

/// Some pixels of an image, or all of them.
struct Region {
  Region(Size whole) : Region(whole, {0, 0, whole.width, whole.height}) {}
  Region(Size whole, const rules::Box& part) : image(whole), pixels(part) {
    assert(has_cells(part) && part.x0 >= 0 && part.y0 >= 0 && part.x1 <= whole.width &&
           part.y1 <= whole.height);
  }

  Size size() const { return {pixels.x1 - pixels.x0, pixels.y1 - pixels.y0}; }

  bool operator==(const Region& other) const {
    return image == other.image && size() == other.size() && pixels.x0 == other.pixels.x0 &&
           pixels.y0 == other.pixels.y0;
  }

  Size image;
  rules::Box pixels;  ///< the upper ends are excluded
};

inline Region region_of(const rules::Grid& grid) {
  return {{grid.image_width, grid.image_height},
          {grid.left, grid.top, grid.left + grid.width, grid.top + grid.height}};
}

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
