#pragma once

// The CPU back end: a sort-middle tiled rasterizer, in which one thread owns a tile from clear to resolve.

#include "backends/backend.hpp"
#include "shade/composite.hpp"
#include "shade/cpu/resolve.hpp"

namespace rastrum::cpu {

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning);

/// The threads of the current ThreadPool, and the SIMD target.
DeviceInfo describe();

/// A batch's layers in host memory, from the keys that `backend` draws.
Output resolve_on_host(Backend& backend, const SceneData& scene, const Batch& batch, BufferPool& pool);

/// As PassSteps::composite.
bool composite(const rules::Compositing& state);

}  // namespace rastrum::cpu
