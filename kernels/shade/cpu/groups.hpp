#pragma once

#include "shade/batch.hpp"

namespace rastrum::cpu {

/// resolve() for a list that has groups.
void resolve_groups(const SceneData& scene, const DrawList& list, const RasterPass& pass,
                    const rules::Targets& targets, const rules::Key* keys);

}  // namespace rastrum::cpu
