#pragma once

// A mesh's triangles, grouped by how they are rasterized. One window then costs a building nothing.

#include <vector>

#include "rastrum/scene.hpp"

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

/// At least one.
std::vector<Submesh> find_submeshes(const Mesh& mesh, std::size_t index);

}  // namespace rastrum
