#pragma once

// Multisampling as a finer grid: each pixel is a block of cells with one sample each, which lies near its
// cell's centre. A tile of such cells is drawn as a lens's is.

#include <array>
#include <span>

#include "raster/draw_list.hpp"

namespace rastrum::cpu {

struct SamplePattern {
  static constexpr int most_side = 8;

  int count = 1;
  int across_bits = 0, down_bits = 0;  ///< the block's sides, as powers of two
  /// From the pixel's centre, by row and column. Each row is repeated, so that a vector can start anywhere in
  /// it.
  std::array<std::array<std::int32_t, std::size_t{3} * most_side>, most_side> shift_x{}, shift_y{};
  /// Row by row, a bit for each cell that counts. A block has cells to spare if the count is no power of two,
  /// and those repeat a neighbour.
  std::uint64_t counted = 1;

  int across() const { return 1 << across_bits; }
  int down() const { return 1 << down_bits; }
};

/// The pattern with a sample at each of these shifts from the centre of a pixel.
SamplePattern pattern_of(std::vector<rules::Sample> shifts);

}  // namespace rastrum::cpu
