#pragma once

// A wide bounding volume hierarchy over a mesh's meshlets (Wald, Benthin and Boulos, "Getting rid of packets:
// efficient SIMD single-ray traversal using multi-branching BVHs", 2008).

#include <vector>

#include "geometry/meshlets.hpp"

namespace rastrum::cpu {

/// Up to 16 boxes side by side, so that one pass of SIMD projects them all.
struct alignas(64) BvhNode {
  static constexpr int width = 16;
  float center[3][width];
  float radius[3][width];     ///< negative where there is no child
  std::uint32_t first_child;  ///< in Bvh::meshlets if this is a leaf, else in Bvh::nodes
  bool leaf;
};

/// For each meshlet of a leaf: dot(normal, vertex - its box's centre) is within `reach` of `middle`.
struct alignas(64) Slabs {
  float normal[3][BvhNode::width];
  float middle[BvhNode::width];
  float reach[BvhNode::width];
};

/// A tree over one mesh's meshlets. Node 0 is the root; a mesh without triangles has none.
struct Bvh {
  std::vector<BvhNode> nodes;
  std::vector<Slabs> slabs;  ///< one a node; points have none
  std::vector<Meshlet> meshlets;

  std::size_t bytes() const {
    return nodes.size() * sizeof(BvhNode) + slabs.size() * sizeof(Slabs) + meshlets.size() * sizeof(Meshlet);
  }
};

Bvh build_bvh(const Meshlets& meshlets, std::size_t submesh);

}  // namespace rastrum::cpu
