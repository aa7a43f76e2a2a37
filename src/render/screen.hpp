#pragma once

// How a camera's space lies on the screen of its samples. `face` is 0 unless the camera is wide.

#include "raster/rules/point.hpp"
#include "raster/sample_tables.hpp"
#include "rastrum/camera.hpp"
#include "rastrum/options.hpp"

namespace rastrum {

inline bool has_lens(const Camera& camera) { return camera.lens() != Lens{}; }

rules::Mat3 narrowed(const glm::dmat3& matrix);

/// Camera space to (x, y, depth) of rules::Transform.
glm::dmat4 screen_matrix(const Camera& camera, const Samples& samples, std::int32_t cube_face);

/// Without draws, and with an empty range of the scene's depths.
rules::View make_view(const Camera& camera, const Samples& samples);

/// What all draws on a face share: their face, their range and their kind of depth.
rules::Draw make_draw(const Camera& camera, std::int32_t cube_face);

rules::PointStyle make_point_style(const Samples& samples, const RenderOptions& options);

}  // namespace rastrum
