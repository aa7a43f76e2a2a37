#pragma once

#include <span>

#include "geometry/submeshes.hpp"
#include "raster/filters.hpp"
#include "raster/rules/point.hpp"
#include "shade/resolve.hpp"

namespace rastrum::reference {

/// Draws into the visibility buffer, which holds view after view.
void raster(const rules::Uniforms& uniforms, const rules::PointStyle& style,
            std::span<const rules::Draw> draws, std::span<const Submesh> submeshes, rules::Key* keys);

/// Writes the layers from it.
void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views);

}  // namespace rastrum::reference
