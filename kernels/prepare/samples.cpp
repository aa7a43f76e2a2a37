#include "prepare/samples.hpp"

#include <algorithm>
#include <numeric>

#include "prepare/optics.hpp"
#include "rules/samples.hpp"
#include "runtime/parallel.hpp"

namespace rastrum {
namespace {

constexpr std::int32_t no_ray = INT32_MIN;

/// Fills `samples`, and returns the box around them.
rules::Box undistort_centers(Size size, const rules::Optics& optics, const Buffer<rules::Sample>& samples) {
  constexpr rules::Box nothing{INT32_MAX, INT32_MAX, INT32_MIN, INT32_MIN};
  const auto join = [](const rules::Box& a, const rules::Box& b) {
    return rules::Box{std::min(a.x0, b.x0), std::min(a.y0, b.y0), std::max(a.x1, b.x1), std::max(a.y1, b.y1)};
  };
  std::vector<rules::Box> rows(size.height);
  parallel_for(size.height, [&](std::size_t row) {
    rules::Box box = nothing;
    for (int column = 0; column < size.width; ++column) {
      rules::Sample& sample = samples[row * size.width + column];
      sample = {no_ray, no_ray};
      const auto direction = from_image(optics, {column + 0.5, static_cast<double>(row) + 0.5});
      if (!direction) continue;
      const double x = direction->x * optics.screen_scale, y = direction->y * optics.screen_scale;
      if (!(2 * std::max(std::abs(x), std::abs(y)) < rules::guard_band)) continue;
      sample = {static_cast<std::int32_t>(std::lrint(x)), static_cast<std::int32_t>(std::lrint(y))};
      box = join(box, {sample.x, sample.y, sample.x, sample.y});
    }
    rows[row] = box;
  });
  const rules::Box box = std::accumulate(rows.begin(), rows.end(), nothing, join);
  return box.x0 <= box.x1 ? box : rules::Box{};
}

/// Cells of about one sample each near the axis. They end at about 80 degrees from it, where a fisheye's
/// samples thin out, and grow if there would still be many more cells than samples.
void lay_out_cells(rules::Grid& grid, double screen_scale) {
  grid.knee_bits = std::clamp(std::ilogb(screen_scale * 1.4), 9, 24);
  const std::int32_t limit = 7 << grid.knee_bits;
  const auto cell = [&](std::int32_t position) {
    return rules::lens_cell(grid, std::clamp(position, -limit, limit));
  };
  for (grid.cell_bits = rules::subpixel_bits;; ++grid.cell_bits) {
    grid.origin_column = -cell(grid.min_x);
    grid.origin_row = -cell(grid.min_y);
    grid.columns = cell(grid.max_x) + grid.origin_column + 1;
    grid.rows = cell(grid.max_y) + grid.origin_row + 1;
    if (Size{grid.columns, grid.rows}.area() <= 3 * Size{grid.width, grid.height}.area() + 16) return;
  }
}

}  // namespace

Samples pixel_samples(Size size) {
  Samples out;
  rules::Grid& grid = out.grid;
  grid.width = grid.columns = size.width;
  grid.height = grid.rows = size.height;
  grid.origin_column = size.width / 2;
  grid.origin_row = size.height / 2;
  grid.slot_count = static_cast<std::uint32_t>(size.area());
  const rules::Box extent = extent_of(grid, rules::Box{0, 0, size.width, size.height});
  grid.min_x = extent.x0;
  grid.min_y = extent.y0;
  grid.max_x = extent.x1;
  grid.max_y = extent.y1;
  return out;
}

Samples lens_samples(Size size, const rules::Optics& optics) {
  Samples out = pixel_samples(size);
  out.optics = optics;
  rules::Grid& grid = out.grid;
  const Buffer<rules::Sample> samples(size.area());
  const rules::Box extent = undistort_centers(size, optics, samples);
  grid.min_x = extent.x0;
  grid.min_y = extent.y0;
  grid.max_x = extent.x1;
  grid.max_y = extent.y1;
  lay_out_cells(grid, optics.screen_scale);

  // A counting sort. Until the last loop, pixel_slots holds each pixel's cell.
  out.pixel_slots = Buffer<std::uint32_t>(size.area());
  parallel_runs(samples.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t pixel = begin; pixel < end; ++pixel) {
      const auto [x, y] = samples[pixel];
      out.pixel_slots[pixel] =
          x == no_ray ? rules::no_slot
                      : first_slot(grid, rules::lens_index(grid, x, grid.origin_column, grid.columns),
                                   rules::lens_index(grid, y, grid.origin_row, grid.rows), false);
    }
  });
  out.cell_starts = Buffer<std::uint32_t>(Size{grid.columns, grid.rows}.area() + 1);
  std::fill(out.cell_starts.begin(), out.cell_starts.end(), 0);
  for (const std::uint32_t cell : out.pixel_slots) {
    if (cell != rules::no_slot) ++out.cell_starts[cell];
  }
  std::inclusive_scan(out.cell_starts.begin(), out.cell_starts.end(), out.cell_starts.begin());
  grid.slot_count = out.cell_starts[out.cell_starts.size() - 1];
  out.x = Buffer<std::int32_t>(grid.slot_count);
  out.y = Buffer<std::int32_t>(grid.slot_count);
  for (std::size_t pixel = samples.size(); pixel-- > 0;) {
    std::uint32_t& slot = out.pixel_slots[pixel];
    if (slot == rules::no_slot) continue;
    slot = --out.cell_starts[slot];
    out.x[slot] = samples[pixel].x;
    out.y[slot] = samples[pixel].y;
  }
  grid.cell_starts = out.cell_starts.data();
  grid.sample_x = out.x.data();
  grid.sample_y = out.y.data();
  grid.pixel_slots = out.pixel_slots.data();
  return out;
}

}  // namespace rastrum
