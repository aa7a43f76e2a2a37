#pragma once

// The CPU back end: a sort-middle tiled rasterizer, in which one thread owns a tile from clear to resolve.

#include "prepare/scene_data.hpp"

namespace rastrum::cpu {

std::unique_ptr<Backend> make_backend(const SceneData& scene, const Tuning& tuning);

/// The threads of the current ThreadPool, and the SIMD target.
DeviceInfo describe();

/// Writes a pass's targets from the keys of the whole batch, wherever they were drawn.
void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views);

}  // namespace rastrum::cpu
