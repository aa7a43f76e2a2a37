// The cells into which scattered samples are sorted.

#include <algorithm>

#include "raster/cell_sort.hpp"
#include "raster/samples.hpp"

namespace rastrum {

/// Cells of about one sample each near the axis. They end at about 80 degrees from it, where a fisheye's
/// samples thin out, and grow if there would still be many more cells than samples.
void lay_out_cells(Samples& samples, std::optional<std::size_t> most_cells) {
  rules::Grid& grid = samples.grid;
  const std::size_t most =
      std::min<std::size_t>(most_cells.value_or(std::size_t{3} * grid.pixel_count()) + 16, INT32_MAX - 1) /
          (grid.is_wide() ? rules::cube_face_count : 1) +
      (grid.is_wide() ? 4 : 0);
  grid.knee_bits = std::clamp(std::ilogb(samples.optics.screen_scale * 1.4), 9, 24);
  const std::int32_t limit = 7 << grid.knee_bits;
  const auto cell = [&](std::int32_t position) {
    return rules::lens_cell(grid, std::clamp(position, -limit, limit));
  };
  for (grid.cell_bits = rules::subpixel_bits;; ++grid.cell_bits) {
    grid.origin_column = -cell(grid.min_x);
    grid.origin_row = -cell(grid.min_y);
    grid.columns = cell(grid.max_x) + grid.origin_column + 1;
    grid.rows = cell(grid.max_y) + grid.origin_row + 1;
    if (Size{grid.columns, grid.rows}.area() <= most) return;
  }
}

void sort_into_cells(ComputeDevice& host, Samples& samples) {
  assert(host.is_host());
  lay_out_cells(samples);
  samples.cell_starts = Buffer<std::uint32_t>(std::size_t{total_cells(samples.grid)} + 1);
  samples.slot_pixels = Buffer<std::uint32_t>(samples.grid.pixel_count());
  sort_into_cells(host, samples.grid, samples.cell_starts.data(), samples.slot_pixels.data());
}

}  // namespace rastrum
