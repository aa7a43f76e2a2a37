#include "prepare/extent.hpp"

#include <vector>

#include "runtime/parallel.hpp"

namespace rastrum {

Extent extent_of_points(rules::Array<rules::Vec3> points) {
  constexpr std::size_t run_length = grain::light_items;
  std::vector<Extent> parts(divide_up(points.size, run_length));
  parallel_runs(points.size, run_length, [&](std::size_t begin, std::size_t end) {
    Extent part;
    for (std::size_t i = begin; i < end; ++i) part.add(points[i]);
    parts[begin / run_length] = part;
  });
  Extent whole;
  for (const Extent& part : parts) whole.add(part);
  return whole;
}

}  // namespace rastrum
