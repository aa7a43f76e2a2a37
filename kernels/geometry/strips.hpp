#pragma once

// A Morton curve leaves a surface and comes back, so runs of it are ragged. Where a patch is a single sheet,
// it is better walked to and fro in strips as wide as a meshlet (after Leutenegger et al., "STR: a simple and
// efficient algorithm for R-tree packing", 1997). The meshlets' boxes then have about half the area.

#include "geometry/spatial_order.hpp"

namespace rastrum {

class StripSorter {
 public:
  /// A patch in the order whose runs of `run` triangles have the smaller boxes: in strips, or as it is. The
  /// result lasts until the next call.
  std::span<const OrderedTriangle> sort(std::span<const OrderedTriangle> patch, std::size_t run);

  /// Of the curve's grid: x, y and z, in a vector of the compiler's.
  using Cell [[gnu::vector_size(8)]] = std::int16_t;

 private:
  std::vector<Cell> cells_, sorted_cells_;
  std::vector<std::uint32_t> buckets_, cursors_;
  std::vector<OrderedTriangle> sorted_;
};

}  // namespace rastrum
