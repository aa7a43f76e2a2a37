#pragma once

// The kernels that make layers from keys.

#include "device/cuda/launcher.hpp"
#include "shade/composite.hpp"
#include "shade/resolve.hpp"

namespace rastrum::cuda {

/// Writes the targets from the keys of `views` views. Everything that `uniforms` points to is on the device.
void resolve_pixels(const Launcher& on, const rules::Uniforms& uniforms, const rules::Targets& targets,
                    const rules::Key* keys, uint32_t views);

/// Takes each pixel a layer further, and sets `goes_on` if a pixel needs another layer.
void composite_layer(const Launcher& on, const rules::ColorTables* tables, const rules::Compositing& state,
                     uint32_t* goes_on);

}  // namespace rastrum::cuda
