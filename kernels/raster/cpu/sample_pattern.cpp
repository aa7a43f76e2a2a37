#include "raster/cpu/sample_pattern.hpp"

#include <algorithm>
#include <bit>

#include "rastrum/limits.hpp"

namespace rastrum::cpu {

static_assert(limits::samples <= SamplePattern::most_side * SamplePattern::most_side);

SamplePattern pattern_of(std::vector<rules::Sample> shifts) {
  const auto bits = static_cast<int>(std::bit_width(shifts.size() - 1));
  SamplePattern pattern{.count = static_cast<int>(shifts.size()),
                        .across_bits = (bits + 1) / 2,
                        .down_bits = bits / 2,
                        .counted = 0};
  std::ranges::sort(shifts, {}, &rules::Sample::y);
  for (int row = 0; row < pattern.down(); ++row) {
    const int first = row * pattern.count >> pattern.down_bits,
              count = ((row + 1) * pattern.count >> pattern.down_bits) - first;
    std::ranges::sort(std::span(shifts).subspan(first, count), {}, &rules::Sample::x);
    const auto sample_in = [&](int column) {
      return first + (column % pattern.across() * count >> pattern.across_bits);
    };
    for (int column = 0; column < std::ssize(pattern.shift_x[row]); ++column) {
      pattern.shift_x[row][column] = shifts[sample_in(column)].x;
      pattern.shift_y[row][column] = shifts[sample_in(column)].y;
      if (column == 0 || (column < pattern.across() && sample_in(column) != sample_in(column - 1)))
        pattern.counted |= std::uint64_t{1} << (row * pattern.across() + column);
    }
  }
  return pattern;
}

}  // namespace rastrum::cpu
