#include "geometry/strips.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace rastrum {
namespace {

using Cell = StripSorter::Cell;

Cell cell_of(std::uint32_t code) {
  static const auto three_levels = [] {
    std::array<Cell, 512> table{};
    for (int bits = 0; bits < 512; ++bits) {
      for (int bit = 0; bit < 9; ++bit)
        table[bits][bit % 3] = static_cast<std::int16_t>(table[bits][bit % 3] | (bits >> bit & 1) << bit / 3);
    }
    return table;
  }();
  return three_levels[code & 511] | three_levels[code >> 9 & 511] << 3 | three_levels[code >> 18] << 6;
}

struct CellBox {
  Cell first, size;
};

CellBox box_of(std::span<const Cell> cells) {
  Cell least = cells[0], most = cells[0];
  for (const Cell cell : cells) {
    least = cell < least ? cell : least;
    most = cell > most ? cell : most;
  }
  return {least, most - least + 1};
}

std::int64_t area_of_runs(std::span<const Cell> cells, std::size_t run) {
  std::int64_t area = 0;
  for (std::size_t i = 0; i < cells.size(); i += run) {
    const Cell size = box_of(cells.subspan(i, std::min(run, cells.size() - i))).size;
    area += size[0] * size[1] + size[1] * size[2] + size[2] * size[0];
  }
  return area;
}

}  // namespace

std::span<const OrderedTriangle> StripSorter::sort(std::span<const OrderedTriangle> patch, std::size_t run) {
  const std::size_t count = patch.size();
  if (count <= run) return patch;
  // Lay the strips along the patch's longest axis, as many as make a meshlet about square.
  cells_.resize(count);
  for (std::size_t i = 0; i < count; ++i) cells_[i] = cell_of(patch[i].code);
  const CellBox box = box_of(cells_);
  std::array axes{0, 1, 2};
  std::ranges::sort(axes, {}, [&](int axis) { return std::pair(-box.size[axis], axis); });
  const int along = axes[0], across = axes[1], length = box.size[along], width = box.size[across];
  const double meshlets = static_cast<double>(count) / static_cast<double>(run);
  const int strips =
      std::clamp(static_cast<int>(std::lround(std::sqrt(meshlets * width / length))), 1, width);

  assert(width <= 256 && width <= length);

  // A counting sort, by strip and then along it. Every other strip runs backwards.
  std::array<int, 256> starts, steps;
  for (int i = 0; i < width; ++i) {
    const int strip = i * strips / width;
    steps[i] = strip % 2 == 0 ? 1 : -1;
    starts[i] = strip * length + (strip % 2 == 0 ? 0 : length - 1);
  }
  buckets_.resize(count);
  cursors_.assign(static_cast<std::size_t>(strips) * length, 0);
  for (std::size_t i = 0; i < count; ++i) {
    const int line = cells_[i][across] - box.first[across];
    buckets_[i] = starts[line] + steps[line] * (cells_[i][along] - box.first[along]);
    ++cursors_[buckets_[i]];
  }
  std::exclusive_scan(cursors_.begin(), cursors_.end(), cursors_.begin(), 0U);
  sorted_.resize(count);
  sorted_cells_.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint32_t place = cursors_[buckets_[i]]++;
    sorted_[place] = patch[i];
    sorted_cells_[place] = cells_[i];
  }
  return area_of_runs(sorted_cells_, run) < area_of_runs(cells_, run)
             ? std::span<const OrderedTriangle>(sorted_)
             : patch;
}

}  // namespace rastrum
