#pragma once

// The passes over vertices that building meshlets takes, on vectors. Each runs on the caller's thread. Those
// that return an Extent give the box around the points that they read or made.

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

/// For a meshlet's few keys: writes how many of them are smaller than each. Counting has no branch to
/// mispredict, as sorting would. Both arrays must have room up to a multiple of 16.
void count_smaller_keys(std::span<const std::int32_t> keys, std::int32_t* counts);

}  // namespace rastrum
