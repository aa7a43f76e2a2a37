#pragma once

// The crease rule, on wedges that the host has gathered.

#include <span>
#include <vector>

#include "geometry/crease_rule.hpp"

namespace rastrum {

using rules::Wedge;

/// A vertex's word, from all its wedges in any order. A creased vertex's list is appended to `creases`.
std::uint32_t join_wedges(std::span<Wedge> wedges, std::vector<std::uint32_t>& creases);

}  // namespace rastrum
