#pragma once

// The CPU back end. Wherever it can, the thread that has drawn a tile shades it at once.

#include "backends/backend.hpp"

namespace rastrum::cpu {

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning);

/// The threads of the current ThreadPool, and the SIMD target.
DeviceInfo describe();

/// Shades a batch's layers in host memory, from the keys that any back end draws.
Output resolve_on_host(HostKeys& keys, const SceneData& scene, const Batch& batch, BufferPool& pool);

}  // namespace rastrum::cpu
