#include "prepare/samples.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "runtime/parallel.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "prepare/samples.cpp"
#include <hwy/foreach_target.h>

#include "runtime/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

HWY_NOINLINE LensCenter undistort_centers(const rules::Optics& optics, Ints column, Ints row) {
  return undistort_center(optics, column, row);
}

class Bounder {
 public:
  HWY_INLINE void add(const LensCenter& c, Mask chosen) {
    box_ = {select(chosen, lesser(box_.x0, c.x), box_.x0), select(chosen, lesser(box_.y0, c.y), box_.y0),
            select(chosen, greater(box_.x1, c.x), box_.x1), select(chosen, greater(box_.y1, c.y), box_.y1)};
  }

  HWY_INLINE rules::Box extent() const {
    return {GetLane(MinOfLanes(di, box_.x0)), GetLane(MinOfLanes(di, box_.y0)),
            GetLane(MaxOfLanes(di, box_.x1)), GetLane(MaxOfLanes(di, box_.y1))};
  }

  HWY_INLINE Bounder()
      : box_{splat(no_extent.x0), splat(no_extent.y0), splat(no_extent.x1), splat(no_extent.y1)} {}

 private:
  Box box_;
};

/// Fills one row of blocks.
void fill_blocks(const Samples& samples, int block_row) {
  const Grid& grid = samples.grid;
  constexpr int block = Samples::block;
  rules::Box* extent = &samples.block_extents[block_row * divide_up(grid.width, block)];
  for (int left = 0; left < grid.width; left += block) {
    Bounder bounder;
    for (int row = block_row * block; row < std::min(grid.height, (block_row + 1) * block); ++row) {
      for (int column = left; column < std::min(grid.width, left + block); column += lanes) {
        const LensCenter c = undistort_centers(samples.optics, splat(column) + lane_numbers(di), splat(row));
        const int count = std::min(lanes, grid.width - column);
        bounder.add(c, both(c.valid, first_lanes(count)));
        store_first(c.x, count, &samples.x[pixel_index(grid, 0, column, row)]);
        store_first(c.y, count, &samples.y[pixel_index(grid, 0, column, row)]);
      }
    }
    *extent++ = bounder.extent();
  }
}

/// The pixels just outside the image enclose it, if all of them have a ray.
rules::Box find_window(const Samples& samples) {
  const Grid& grid = samples.grid;
  Bounder bounder;
  bool enclosed = true;
  const auto add = [&](Ints column, Ints row) HWY_ATTR {
    const LensCenter c = undistort_centers(samples.optics, column, row);
    enclosed = enclosed && AllTrue(di, c.valid);
    bounder.add(c, c.valid);
  };
  for (const int row : {-1, grid.height}) {
    for (int first = -1; first <= grid.width; first += lanes)
      add(lesser(splat(first) + lane_numbers(di), splat(grid.width)), splat(row));
  }
  for (const int column : {-1, grid.width}) {
    for (int first = 0; first < grid.height; first += lanes)
      add(splat(column), lesser(splat(first) + lane_numbers(di), splat(grid.height)));
  }
  return enclosed ? grown(bounder.extent(), 1) : grown({}, 1 << 30);
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum {

HWY_EXPORT(fill_blocks);
HWY_EXPORT(find_window);

namespace {

void set_extents(rules::Grid& grid, const rules::Box& centers, const rules::Box& window) {
  grid.min_x = centers.x0;
  grid.min_y = centers.y0;
  grid.max_x = centers.x1;
  grid.max_y = centers.y1;
  std::ranges::copy(std::array{window.x0, window.y0, window.x1, window.y1}, grid.window);
}

}  // namespace

Samples pixel_samples(Size size) {
  Samples out;
  rules::Grid& grid = out.grid;
  grid.width = grid.columns = size.width;
  grid.height = grid.rows = size.height;
  grid.origin_column = size.width / 2;
  grid.origin_row = size.height / 2;
  const rules::Box centers = extent_of_pixels(out, {0, 0, size.width, size.height});
  set_extents(grid, centers, grown(centers, rules::subpixels / 2));
  return out;
}

Samples lens_samples(Size size, const rules::Optics& optics) {
  Samples out = pixel_samples(size);
  out.optics = optics;
  out.x = Buffer<std::int32_t>(size.area());
  out.y = Buffer<std::int32_t>(size.area());
  out.grid.center_x = out.x.data();
  out.grid.center_y = out.y.data();
  const std::size_t block_rows = divide_up(size.height, Samples::block);
  out.block_extents = Buffer<rules::Box>(block_rows * divide_up(size.width, Samples::block));
  parallel_for(block_rows, [&](std::size_t row) {
    HWY_DYNAMIC_DISPATCH(fill_blocks)(out, static_cast<int>(row));
  });
  bound_lens_samples(out, extent_of_pixels(out, {0, 0, size.width, size.height}));
  return out;
}

void bound_lens_samples(Samples& samples, const rules::Box& centers) {
  set_extents(samples.grid, has_positions(centers) ? centers : rules::Box{},
              HWY_DYNAMIC_DISPATCH(find_window)(samples));
}

const Samples& on_host(const Samples& samples) {
  if (samples.device_tables.empty()) return samples;
  if (!samples.host_copy)
    samples.host_copy =
        std::make_unique<Samples>(lens_samples({samples.grid.width, samples.grid.height}, samples.optics));
  return *samples.host_copy;
}

rules::Box extent_of_pixels(const Samples& samples, const rules::Box& pixels) {
  if (!samples.grid.has_lens()) return extent_of(samples.grid, pixels);
  constexpr int block = Samples::block;
  rules::Box extent = no_extent;
  for (int row = pixels.y0 / block; row * block < pixels.y1; ++row) {
    for (int column = pixels.x0 / block; column * block < pixels.x1; ++column)
      extent = join(extent, samples.block_extents[row * divide_up(samples.grid.width, block) + column]);
  }
  return extent;
}

}  // namespace rastrum
#endif
