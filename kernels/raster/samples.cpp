#include "raster/samples.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <mutex>
#include <numeric>

#include "device/parallel.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "raster/samples.cpp"
#include <hwy/foreach_target.h>

#include "raster/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

HWY_NOINLINE LensCenter undistort_centers(const rules::Optics& optics, Ints column, Ints row, Ints cube_face,
                                          LensTrail& trail) {
  return undistort_center(optics, column, row, cube_face, trail);
}

HWY_NOINLINE Ints preferred_cube_faces(const rules::Optics& optics, Ints column, Ints row) {
  return preferred_cube_face(optics, column, row);
}

/// Returns a bit for each face among the chosen lanes.
HWY_INLINE uint32_t store_cube_faces(Ints cube_faces, Mask chosen, int count, uint8_t* to) {
  Spilled all;
  all.set(cube_faces);
  std::copy_n(all.begin(), count, to);
  uint32_t bits = 0;
  for (int cube_face = 0; cube_face < rules::cube_face_count; ++cube_face)
    bits |= any(both(chosen, equal(cube_faces, splat(cube_face)))) ? 1U << cube_face : 0;
  return bits;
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
  static_assert(block == rules::lens_strip);
  const rules::Optics& optics = samples.optics;
  const int top = block_row * block, bottom = std::min(grid.height, top + block);
  // A search goes on from the row above within each strip of the whole image, so a region may have to start
  // higher.
  const int start = top - (grid.top + top) % rules::lens_strip;
  std::size_t index = block_row * divide_up(grid.width, block);
  for (int left = 0; left < grid.width; left += block, ++index) {
    Bounder bounder;
    uint32_t cube_faces = 0;
    for (int column = left; column < std::min(grid.width, left + block); column += lanes) {
      const Ints columns = splat(grid.left + column) + lane_numbers(di);
      const int count = std::min(lanes, grid.width - column);
      Ints preferred = Zero(di);
      LensTrail trail;
      for (int row = start; row < bottom; ++row) {
        const int image_row = grid.top + row;
        if (image_row % rules::lens_strip == 0) trail = {};
        if (optics.wide && (row == start || image_row % (1 << optics.block_bits) == 0))
          preferred = preferred_cube_faces(optics, columns, splat(image_row));
        const LensCenter c = undistort_centers(optics, columns, splat(image_row), preferred, trail);
        if (row < top) continue;
        const Mask has_ray = both(c.valid, first_lanes(count));
        const std::size_t pixel = pixel_index(grid, 0, column, row);
        bounder.add(c, has_ray);
        store_first(c.x, count, &samples.x[pixel]);
        store_first(c.y, count, &samples.y[pixel]);
        if (optics.wide)
          cube_faces |= store_cube_faces(c.cube_face, has_ray, count, &samples.cube_faces[pixel]);
      }
    }
    samples.block_extents[index] = bounder.extent();
    if (optics.wide) samples.block_cube_faces[index] = static_cast<uint8_t>(cube_faces);
  }
}

/// The pixels that are `ring` outside the image enclose it, if all of them have a ray.
rules::Box find_window(const Samples& samples, int ring) {
  const Grid& grid = samples.grid;
  Bounder bounder;
  bool enclosed = !samples.optics.wide;
  const auto add = [&](Ints column, Ints row) HWY_ATTR {
    LensTrail none;
    const LensCenter c = undistort_centers(samples.optics, column, row, Zero(di), none);
    enclosed = enclosed && AllTrue(di, c.valid);
    bounder.add(c, c.valid);
  };
  const int right = grid.image_width - 1 + ring, bottom = grid.image_height - 1 + ring;
  for (const int row : {-ring, bottom}) {
    for (int first = -ring; first <= right; first += lanes)
      add(lesser(splat(first) + lane_numbers(di), splat(right)), splat(row));
  }
  for (const int column : {-ring, right}) {
    for (int first = -ring; first <= bottom; first += lanes)
      add(splat(column), lesser(splat(first) + lane_numbers(di), splat(bottom)));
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

/// Calls `visit` with the index of each block that holds some of these pixels.
template <class Visit>
void for_each_block(const rules::Grid& grid, const rules::Box& pixels, const Visit& visit) {
  constexpr int block = Samples::block;
  for (int row = pixels.y0 / block; row * block < pixels.y1; ++row) {
    for (int column = pixels.x0 / block; column * block < pixels.x1; ++column)
      visit(row * divide_up(grid.width, block) + column);
  }
}

void set_extents(rules::Grid& grid, const rules::Box& centers, const rules::Box& window) {
  grid.min_x = centers.x0;
  grid.min_y = centers.y0;
  grid.max_x = centers.x1;
  grid.max_y = centers.y1;
  std::ranges::copy(std::array{window.x0, window.y0, window.x1, window.y1}, grid.window);
}

}  // namespace

Samples pixel_samples(const Region& region) {
  const Size size = region.size();
  Samples out;
  rules::Grid& grid = out.grid;
  grid.width = grid.columns = size.width;
  grid.height = grid.rows = size.height;
  grid.left = region.pixels.x0;
  grid.top = region.pixels.y0;
  grid.image_width = region.image.width;
  grid.image_height = region.image.height;
  grid.origin_column = grid.image_width / 2 - grid.left;
  grid.origin_row = grid.image_height / 2 - grid.top;
  const rules::Box image{-grid.left, -grid.top, grid.image_width - grid.left, grid.image_height - grid.top};
  set_extents(grid, extent_of_pixels(out, {0, 0, size.width, size.height}),
              grown(extent_of_pixels(out, image), rules::subpixels / 2));
  return out;
}

Samples lens_samples(const Region& region, const rules::Optics& optics, BufferPool* pool) {
  const Size size = region.size();
  Samples out = pixel_samples(region);
  out.optics = optics;
  out.x = Buffer<std::int32_t>(size.area(), pool);
  out.y = Buffer<std::int32_t>(size.area(), pool);
  out.grid.center_x = out.x.data();
  out.grid.center_y = out.y.data();
  const std::size_t block_rows = divide_up(size.height, Samples::block);
  out.block_extents = Buffer<rules::Box>(block_rows * divide_up(size.width, Samples::block));
  if (optics.wide) {
    out.cube_faces = Buffer<std::uint8_t>(size.area());
    out.grid.cube_faces = out.cube_faces.data();
    out.block_cube_faces = Buffer<std::uint8_t>(out.block_extents.size());
  }
  parallel_for(block_rows, [&](std::size_t row) {
    HWY_DYNAMIC_DISPATCH(fill_blocks)(out, static_cast<int>(row));
  });
  bound_lens_samples(out, extent_of_pixels(out, {0, 0, size.width, size.height}));
  return out;
}

void bound_lens_samples(Samples& samples, const rules::Box& centers) {
  set_extents(samples.grid, has_positions(centers) ? centers : rules::Box{},
              HWY_DYNAMIC_DISPATCH(find_window)(samples, 1));
}

rules::Box window_of(const Samples& samples, int margin) {
  const std::int32_t* window = samples.grid.window;
  if (margin != 0 && samples.grid.has_lens()) return HWY_DYNAMIC_DISPATCH(find_window)(samples, 1 + margin);
  return grown({window[0], window[1], window[2], window[3]}, margin * rules::subpixels);
}

const Samples& on_host(const Samples& samples) {
  if (samples.device_tables.empty()) return samples;
  // The lock is not held while the copy is made: that is a parallel loop, in which this thread may take up a
  // task that comes here too. If two threads make one, the first stays.
  static std::mutex mutex;
  if (const std::scoped_lock lock(mutex); samples.host_copy) return *samples.host_copy;
  auto made = std::make_unique<Samples>(lens_samples(region_of(samples.grid), samples.optics));
  const std::scoped_lock lock(mutex);
  if (!samples.host_copy) samples.host_copy = std::move(made);
  return *samples.host_copy;
}

rules::Box extent_of_pixels(const Samples& samples, const rules::Box& pixels) {
  if (!samples.grid.has_lens()) return rules::RegularGrid::extent_of(samples.grid, pixels);
  rules::Box extent = no_extent;
  for_each_block(samples.grid, pixels,
                 [&](std::size_t block) { extent = join(extent, samples.block_extents[block]); });
  return extent;
}

std::uint32_t cube_faces_of_pixels(const Samples& samples, const rules::Box& pixels) {
  const rules::Grid& grid = samples.grid;
  if (!grid.is_wide()) return 1;
  std::uint32_t cube_faces = 0;
  for_each_block(grid, pixels, [&](std::size_t block) { cube_faces |= samples.block_cube_faces[block]; });
  if (std::popcount(cube_faces) < 2 || longer_side(pixels) >= Samples::block) return cube_faces;
  cube_faces = 0;
  for (int row = pixels.y0; row < pixels.y1; ++row) {
    for (std::size_t pixel = pixel_index(grid, 0, pixels.x0, row);
         pixel < pixel_index(grid, 0, pixels.x1, row); ++pixel)
      cube_faces |= grid.center_x[pixel] == rules::no_ray ? 0 : 1U << grid.cube_faces[pixel];
  }
  return cube_faces;
}

}  // namespace rastrum
#endif
