#pragma once

#include <vector>

#include "prepare/meshlets.hpp"

namespace rastrum::cpu {

/// Up to 16 boxes side by side, so that one pass of SIMD projects them all.
struct alignas(64) Node {
  static constexpr int width = 16;
  float center[3][width];
  float radius[3][width];     ///< negative where there is no child
  std::uint32_t first_child;  ///< in Hierarchy::clusters if this is a leaf, else in Hierarchy::nodes
  bool leaf;
};

/// A tree over one mesh's clusters. Node 0 is the root; a mesh without triangles has none.
struct Hierarchy {
  std::vector<Node> nodes;
  std::vector<Cluster> clusters;
};

Hierarchy build_hierarchy(const Clusters& clusters, std::size_t mesh);

}  // namespace rastrum::cpu
