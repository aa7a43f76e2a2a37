#include "geometry/extent.hpp"

#include <vector>

#include "device/parallel.hpp"
#include "geometry/vertex_passes.hpp"

namespace rastrum {

Extent extent_of_points(rules::Array<rules::Vec3> points) {
  constexpr std::size_t run_length = grain::light_items;
  std::vector<Extent> parts(divide_up(points.size, run_length));
  parallel_runs(points.size, run_length, [&](std::size_t begin, std::size_t end) {
    parts[begin / run_length] = extent_of_run({&points[begin], end - begin});
  });
  Extent whole;
  for (const Extent& part : parts) whole.add(part);
  return whole;
}

}  // namespace rastrum
