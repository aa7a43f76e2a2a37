#include "raster/cuda/lens.hpp"

#include "device/cuda/timeline.hpp"
#include "device/parallel.hpp"
#include "raster/cell_sort.hpp"
#include "raster/samples.hpp"

namespace rastrum::cuda {

template <class T>
T* LensTables::add_table(Samples& samples, std::size_t count) {
  return static_cast<T*>(samples.device_tables.emplace_back(pool_.borrow(count * sizeof(T))).get());
}

Samples LensTables::make(const Region& region, const rules::Optics& optics) {
  const Range range("lens");
  Samples samples = pixel_samples(region);
  samples.optics = optics;
  Grid& grid = samples.grid;
  const std::size_t pixels = region.size().area();
  const CenterTables centers{add_table<std::int32_t>(samples, pixels),
                             add_table<std::int32_t>(samples, pixels),
                             optics.wide ? add_table<std::uint8_t>(samples, pixels) : nullptr};
  grid.center_x = centers.x;
  grid.center_y = centers.y;
  grid.cube_faces = centers.cube_faces;
  // These bytes make a number beyond the guard band.
  undistort_pixels(device_.launcher(), grid, optics, centers, extent_.filled(1, 0x7F));
  const Box least = extent_.at(0);
  bound_lens_samples(samples, {least.x0, least.y0, -least.x1, -least.y1});

  lay_out_cells(samples);
  const std::size_t counts = std::size_t{total_cells(grid)} + 1, step = pixels / 2 + 1;
  // Rounded up, so that the next lens finds a block of its size in the pool.
  auto* cell_starts = add_table<std::uint32_t>(samples, divide_up(counts, step) * step);
  sort_into_cells(device_, grid, cell_starts, add_table<std::uint32_t>(samples, pixels));
  return samples;
}

}  // namespace rastrum::cuda
