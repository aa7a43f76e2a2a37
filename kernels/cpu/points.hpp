#pragma once

#include "prepare/scene_data.hpp"

namespace rastrum::cpu {

/// Adds the draws of a pass that are points to the keys of the whole batch.
void draw_points(const SceneData& scene, const Batch& batch, const Pass& pass, rules::Key* keys);

}  // namespace rastrum::cpu
