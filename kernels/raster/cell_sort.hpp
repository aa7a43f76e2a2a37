#pragma once

// Sorts scattered samples into a grid's cells, for the rasterizers that look samples up by their position.

#include "device/sort.hpp"
#include "raster/rules/samples.hpp"

namespace rastrum {

/// The number of the cell that holds a sample. One without a ray is in none.
struct CellOfSample {
  rules::Grid grid;

  RASTRUM_RULE std::uint32_t operator()(std::uint32_t pixel) const {
    const std::int32_t x = grid.center_x[pixel], y = grid.center_y[pixel];
    if (x == rules::no_ray) return no_bucket;
    return grid.cube_face_at(pixel) * grid.cell_count() +
           rules::RegularGrid::first_slot(grid, lens_column(grid, x), lens_row(grid, y));
  }
};

using SampleKernels = KernelList<SortPass<CellOfSample>>;

/// Fills the tables of a grid whose cells have been laid out, and points it to them. `cell_starts` has room
/// for total_cells() + 1 entries, and `slot_pixels` for each sample. All tables are in the device's memory.
inline void sort_into_cells(ComputeDevice& device, rules::Grid& grid, std::uint32_t* cell_starts,
                            std::uint32_t* slot_pixels) {
  sort_into_buckets(device, grid.pixel_count(), CellOfSample{grid}, total_cells(grid), cell_starts,
                    slot_pixels);
  grid.cell_starts = cell_starts;
  grid.slot_pixels = slot_pixels;
}

}  // namespace rastrum
