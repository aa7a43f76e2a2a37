#pragma once

// Boxes around a scene, in the world or in a camera's frame.

#include <functional>

#include "rastrum/camera.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// From a mesh's positions, which are relative to its origin, to the world.
glm::dmat4 placement_of(const Scene& scene, const Instance& instance);

/// The box around the scene after the affine map `frame`: around its vertices if `tight`, else around the
/// corners of each instance's box. `boxes`, if given, stand in for the meshes' own.
Bounds bounds_in(const Scene& scene, const glm::dmat4& frame, bool tight, std::span<const Bounds> boxes = {});

/// Framing goes by the vertices of a scene with up to this many instances.
inline constexpr std::size_t most_tight_instances = 256;

/// bounds_in(), for a scene that need not be in one place.
using Measure = std::function<Bounds(const glm::dmat4& frame)>;

/// The functions of framing.hpp.
Camera frame_measured(const Camera& camera, const Measure& measure, const glm::dvec3& up);
std::vector<Camera> turntable_measured(const Camera& camera, int count, const Measure& measure,
                                       const glm::dvec3& up);

}  // namespace rastrum
