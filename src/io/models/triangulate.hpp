#pragma once

#include <glm/vec3.hpp>
#include <optional>
#include <span>
#include <vector>

namespace rastrum::io {

/// n - 2 triangles for a polygon of n corners in any plane, as indices into `ring`, in its winding. Empty if
/// a fan from the first corner will do. None if it would take more than about a second.
std::optional<std::vector<glm::uvec3>> cut_concave(std::span<const glm::dvec3> ring);

}  // namespace rastrum::io
