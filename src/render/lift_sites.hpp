#pragma once

// Where a Lift's elements are, and how large.

#include "prepare/scene_data.hpp"
#include "rastrum/lift.hpp"

namespace rastrum {

struct LiftSites {
  /// Each one's normal in the world, as long as its share of the surface is large.
  std::vector<rules::Vec3> areas;
  /// Texels alone have these: the place in the world of each that is on a chart, and its index in the
  /// texture.
  std::vector<rules::Vec3d> points{};
  std::vector<std::uint32_t> texels{};
};

/// The texels and their order depend on the texture coordinates alone. Throws InvalidArgument if there are
/// none.
LiftSites find_lift_sites(const SceneData& scene, const LiftOptions& options);

/// Lays a result for the sites of texels out as a texture, and pads its charts.
LiftResult as_texture(const LiftResult& of_sites, std::span<const std::uint32_t> texels,
                      const LiftOptions& options);

}  // namespace rastrum
