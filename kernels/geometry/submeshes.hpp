#pragma once

// A mesh's triangles, grouped by how they are rasterized. One window then costs a building nothing.

#include <span>
#include <vector>

#include "geometry/mesh_view.hpp"

namespace rastrum {

struct RasterState {
  bool masked = false;
  bool translucent = false;
  bool single_sided = false;

  auto operator<=>(const RasterState&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

struct Submesh {
  std::size_t mesh = 0;
  RasterState state;
  std::vector<std::uint32_t> triangles;  ///< in their order; empty if it has all of the mesh's
};

/// The state of each of a mesh's materials. It reads their textures, to see whether those are solid.
std::vector<RasterState> states_of(const MeshView& mesh);

/// Groups triangles by the `states` of their materials. There is at least one submesh, and they are in the
/// order of their states.
std::vector<Submesh> find_submeshes(std::span<const RasterState> states,
                                    rules::Array<std::uint32_t> face_materials, std::size_t mesh);

}  // namespace rastrum
