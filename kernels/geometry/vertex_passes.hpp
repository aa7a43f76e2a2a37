#pragma once

// The passes over vertices that building meshlets takes, on vectors. Each runs on the caller's thread, and
// returns the box around the points that it read or made.

#include <span>

#include "geometry/extent.hpp"
#include "geometry/mesh.hpp"

namespace rastrum {

Extent extent_of_run(std::span<const rules::Vec3> points);

/// Writes the x of all `sources`, then their y, then their z.
Extent copy_vertices(rules::Array<rules::Vec3> positions, std::span<const std::uint32_t> sources, float* to);

/// Writes three times the centre of each triangle.
Extent sum_corners(rules::Array<rules::Vec3> positions, std::span<const rules::Corners> triangles,
                   rules::Vec3* sums);

}  // namespace rastrum
