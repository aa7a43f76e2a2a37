#pragma once

#include "gradients/cpu/pixels.hpp"

namespace rastrum::gradients::cpu {

/// The terms of some neighbouring vertices, and four sums for each of those.
struct BinSums {
  const BinnedRecords<Term>& terms;
  std::size_t bin;
  uint32_t first_vertex, vertex_count;
  Round round;
  Sums sums;
};

/// Both passes of Round::add(), with the sums of a vertex side by side in a vector.
void add_terms_of_bin(const BinSums& bin);

}  // namespace rastrum::gradients::cpu
