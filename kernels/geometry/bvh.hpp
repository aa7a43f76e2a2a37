#pragma once

// A wide bounding volume hierarchy over a mesh's meshlets (Wald, Benthin and Boulos, "Getting rid of packets:
// efficient SIMD single-ray traversal using multi-branching BVHs", 2008).

#include <functional>

#include "geometry/extent.hpp"
#include "geometry/meshlets.hpp"

namespace rastrum {

/// Up to 16 boxes side by side, so that one pass of SIMD projects them all.
struct alignas(64) BvhNode {
  static constexpr int width = 16;
  float center[3][width];
  float radius[3][width];     ///< negative where there is no child
  std::uint32_t first_child;  ///< among its tree's meshlets if this is a leaf, else among its nodes
  std::uint32_t leaf;         ///< 1 if its children are meshlets, else 0
  std::uint32_t child_count;  ///< with those whose boxes are empty; a file has 0 here
  std::uint8_t unused[52];    ///< named, so that it is zero in a file

  RASTRUM_RULE bool is_leaf() const { return leaf != 0; }

  RASTRUM_RULE rules::Aabb box(std::uint32_t child) const {
    return {{center[0][child], center[1][child], center[2][child]},
            {radius[0][child], radius[1][child], radius[2][child]}};
  }
  RASTRUM_RULE void set_box(std::uint32_t child, const rules::Aabb& aabb) {
    for (int axis = 0; axis < 3; ++axis) {
      center[axis][child] = aabb.center[axis];
      radius[axis][child] = aabb.radius[axis];
    }
  }

  /// Around all its children.
  RASTRUM_RULE Extent extent() const {
    Extent whole;
    for (std::uint32_t child = 0; child < width; ++child) whole.add(extent_of(box(child)));
    return whole;
  }
};

static_assert(sizeof(BvhNode) == 448, "prepared files hold nodes and slabs as they are");

/// For each meshlet of a leaf: dot(normal, vertex - its box's centre) is within `reach` of `middle`.
struct alignas(64) Slabs {
  float normal[3][BvhNode::width];
  float middle[BvhNode::width];
  float reach[BvhNode::width];
};

/// A view of the tree over one submesh's meshlets. Node 0 is its root, unless it is empty.
struct Bvh {
  std::span<BvhNode> nodes;
  std::span<Slabs> slabs;       ///< one for each node; points have none
  std::span<Meshlet> meshlets;  ///< in the order of the leaves
};

/// The nodes of a tree over so many meshlets. Their places do not change that.
std::size_t count_bvh_nodes(std::size_t meshlets);

/// Fills a tree, which has its sizes, from the meshlets that start at `first`.
void build_bvh(const Meshlets& meshlets, std::uint32_t first, const Bvh& out);

/// A node with its slabs, apart from any array.
struct Subtree {
  BvhNode node;
  Slabs slabs;
};

/// Builds the upper levels of a tree over the roots of smaller ones, of which there must be some, and returns
/// its root. `store` gets the children of each new node, and returns the index that it gave to the first.
Subtree join_subtrees(std::span<const Subtree> roots,
                      const std::function<std::uint32_t(std::span<const Subtree>)>& store);

}  // namespace rastrum
