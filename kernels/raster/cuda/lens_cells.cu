// Sends each pixel back through a lens.

#include "device/cuda/for_each.cuh"
#include "raster/cell_sort.hpp"
#include "raster/cuda/lens.hpp"
#include "raster/cuda/stages.hpp"
#include "raster/rules/lens-inl.hpp"
#include "raster/rules/samples.hpp"

namespace rastrum::cuda {
namespace {

RASTRUM_RULE uint32_t strip_count(const Grid& grid) {
  return grid.width *
         ((grid.top % rules::lens_strip + grid.height + rules::lens_strip - 1) / rules::lens_strip);
}

/// A thread walks down a strip of one column. Strips are those of the whole image, so the first may start
/// above the grid.
__global__ void __launch_bounds__(largest_block, 2)
    undistort_kernel(const __grid_constant__ Grid grid, const __grid_constant__ rules::Optics optics,
                     const __grid_constant__ CenterTables centers, Box* least) {
  const auto lesser_of = [](const Box& a, const Box& b) {
    using rules::lesser;
    return Box{lesser(a.x0, b.x0), lesser(a.y0, b.y0), lesser(a.x1, b.x1), lesser(a.y1, b.y1)};
  };
  const auto width = static_cast<uint32_t>(grid.width);
  Box own{INT32_MAX, INT32_MAX, INT32_MAX, INT32_MAX};
  for (uint32_t strip = thread_index(); strip < strip_count(grid); strip += thread_count()) {
    const auto column = static_cast<int32_t>(strip % width),
               top = static_cast<int32_t>(strip / width) * rules::lens_strip - grid.top % rules::lens_strip;
    rules::LensTrail trail;
    for (int32_t row = top; row < rules::lesser(top + rules::lens_strip, grid.height); ++row) {
      const int32_t x = grid.left + column, y = grid.top + row;
      const rules::LensCenter center =
          undistort_center(optics, x, y, optics.wide ? preferred_cube_face(optics, x, y) : 0, trail);
      if (row < 0) continue;
      const size_t pixel = pixel_index(grid, 0, column, row);
      centers.x[pixel] = center.x;
      centers.y[pixel] = center.y;
      if (optics.wide) centers.cube_faces[pixel] = static_cast<uint8_t>(center.cube_face);
      if (center.valid) own = lesser_of(own, {center.x, center.y, -center.x, -center.y});
    }
  }
  own = join_lanes(own, lesser_of);
  if (lane_index() != 0) return;
  atomicMin(&least->x0, own.x0);
  atomicMin(&least->y0, own.y0);
  atomicMin(&least->x1, own.x1);
  atomicMin(&least->y1, own.y1);
}

}  // namespace

void undistort_pixels(const Launcher& on, const Grid& grid, const rules::Optics& optics,
                      const CenterTables& centers, Box* least) {
  launch(on, strip_count(grid), undistort_kernel, grid, optics, centers, least);
}

void define_sample_kernels(StreamDevice& device) { define_cuda_kernels(device, SampleKernels{}); }

}  // namespace rastrum::cuda
