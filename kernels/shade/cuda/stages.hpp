#pragma once

// The kernels that make layers from keys.

#include "device/cuda/launcher.hpp"
#include "shade/composite.hpp"
#include "shade/resolve.hpp"

namespace rastrum::cuda {

/// Writes the targets from the keys of `views` views. Everything that `uniforms` points to is on the device.
void resolve_pixels(const Launcher& on, const rules::Uniforms& uniforms, const rules::Targets& targets,
                    const rules::Key* keys, uint32_t views);

/// The same for the colour alone, from `planes` consecutive colour samples, the first of which is
/// `targets.sample`. Each has its own plane of keys, after the one before. A triangle is shaded once in a
/// pixel.
void resolve_samples(const Launcher& on, const rules::Uniforms& uniforms, const rules::Targets& targets,
                     const rules::Key* keys, uint32_t views, uint32_t planes);

/// Takes each pixel a layer further, and sets `goes_on` if a pixel needs another layer.
void composite_layer(const Launcher& on, const rules::ColorTables* tables, const rules::Compositing& state,
                     uint32_t* goes_on);

}  // namespace rastrum::cuda
