#pragma once

#include <vector>

#include "rastrum/camera.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// `camera`, moved to where the whole scene fills its picture from a three-quarter view with `up` upright.
/// An orthographic camera is centred, and keeps its window. Throws InvalidArgument if `up` is zero.
RASTRUM_API Camera frame_scene(const Camera& camera, const Scene& scene, const glm::dvec3& up = {0, 1, 0});

/// `count` copies of `camera` on a circle about the axis `up` through `pivot`, the first being `camera`.
/// Throws InvalidArgument unless count >= 1.
RASTRUM_API std::vector<Camera> turntable(const Camera& camera, int count, const glm::dvec3& pivot,
                                          const glm::dvec3& up = {0, 1, 0});

/// The same about the scene's centre, from a distance at which every view shows all of it.
RASTRUM_API std::vector<Camera> turntable(const Camera& camera, int count, const Scene& scene,
                                          const glm::dvec3& up = {0, 1, 0});

}  // namespace rastrum
