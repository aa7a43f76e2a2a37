#pragma once

// A meshlet is nearly flat, so two parallel planes bound it far more tightly than its box does (Kay and
// Kajiya, "Ray tracing complex scenes", 1986).

#include "geometry/bvh.hpp"

namespace rastrum {

/// For a leaf whose boxes are set. `meshlets` are its children.
void fit_slabs(const BvhNode& leaf, const Meshlets& all, std::span<const Meshlet> meshlets, Slabs& slabs);

}  // namespace rastrum
