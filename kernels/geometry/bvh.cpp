#include "geometry/bvh.hpp"

#include <algorithm>
#include <array>
#include <atomic>

#include "device/parallel.hpp"
#include "geometry/extent.hpp"
#include "geometry/slabs.hpp"

namespace rastrum {
namespace {

struct Leaf {
  std::array<float, 3> center;
  std::uint32_t index;  ///< of a meshlet or a subtree
};

/// Median splits along the longest axis, until each run of `group` leaves is compact.
void split_into_groups(std::span<Leaf> leaves, std::size_t group) {
  if (leaves.size() <= group) return;
  Extent extent;
  for (const Leaf& leaf : leaves) extent.add(rules::Vec3{leaf.center[0], leaf.center[1], leaf.center[2]});
  const rules::Vec3 size = extent.max - extent.min;
  const std::array lengths{size.x, size.y, size.z};
  const auto axis = std::ranges::max_element(lengths) - lengths.begin();
  const std::size_t half = divide_up(leaves.size(), group) / 2 * group;
  std::ranges::nth_element(leaves, leaves.begin() + static_cast<std::ptrdiff_t>(half),
                           [&](const Leaf& a, const Leaf& b) { return a.center[axis] < b.center[axis]; });
  split_into_groups(leaves.first(half), group);
  split_into_groups(leaves.subspan(half), group);
}

/// The meshlets under each child of a node over `count`: a power of the width, so that nodes are full.
std::size_t child_size(std::size_t count) {
  std::size_t size = 1;
  while (size * BvhNode::width < count) size *= BvhNode::width;
  return size;
}

std::size_t count_nodes(std::size_t count) {
  const std::size_t size = child_size(count);
  if (size == 1) return 1;
  return 1 + count / size * count_nodes(size) + (count % size == 0 ? 0 : count_nodes(count % size));
}

/// Sets the boxes of a node's children, and returns the one around them all.
Extent set_boxes(BvhNode& node, const std::array<Extent, BvhNode::width>& extents) {
  Extent whole;
  for (int i = 0; i < BvhNode::width; ++i) {
    node.set_box(i, extents[i].aabb());
    whole.add(extents[i]);
  }
  return whole;
}

/// Returns a subtree over `chosen`, which index the roots, and its box.
std::pair<Subtree, Extent> join_chosen(std::span<const Subtree> roots, std::span<Leaf> chosen,
                                       const std::function<std::uint32_t(std::span<const Subtree>)>& store) {
  if (chosen.size() == 1) return {roots[chosen[0].index], roots[chosen[0].index].node.extent()};
  const std::size_t size = child_size(chosen.size());
  split_into_groups(chosen, size);
  std::vector<Subtree> children(divide_up(chosen.size(), size));
  std::array<Extent, BvhNode::width> extents;
  for (std::size_t i = 0; i < children.size(); ++i)
    std::tie(children[i], extents[i]) =
        join_chosen(roots, chosen.subspan(i * size, std::min(size, chosen.size() - i * size)), store);
  Subtree parent{};
  parent.node.first_child = store(children);
  const Extent whole = set_boxes(parent.node, extents);
  return {parent, whole};
}

class Builder {
 public:
  Builder(const Meshlets& meshlets, std::span<Leaf> leaves, const Bvh& out)
      : meshlets_(meshlets), all_(leaves), out_(out) {}

  Extent build(BvhNode& node, std::span<Leaf> leaves) {
    const std::size_t size = child_size(leaves.size()), children = divide_up(leaves.size(), size);
    assert(children >= 1 && children <= BvhNode::width);
    node.leaf = size == 1 ? 1 : 0;
    node.child_count = static_cast<std::uint32_t>(children);
    node.first_child = static_cast<std::uint32_t>(node.is_leaf() ? leaves.data() - all_.data()
                                                                 : next_node_.fetch_add(children));
    std::array<Extent, BvhNode::width> extents;
    if (node.is_leaf()) {
      for (std::size_t i = 0; i < children; ++i)
        extents[i] = place_meshlet(leaves[i].index, node.first_child + i);
    } else {
      split_into_groups(leaves, size);
      parallel_runs(leaves.size(), size, [&](std::size_t begin, std::size_t end) {
        extents[begin / size] =
            build(out_.nodes[node.first_child + begin / size], leaves.subspan(begin, end - begin));
      });
    }
    const Extent whole = set_boxes(node, extents);
    if (node.is_leaf() && !out_.slabs.empty())
      fit_slabs(node, meshlets_, {&out_.meshlets[node.first_child], children},
                out_.slabs[&node - out_.nodes.data()]);
    return whole;
  }

 private:
  Extent place_meshlet(std::uint32_t meshlet, std::size_t place) {
    out_.meshlets[place] = meshlets_.meshlets[meshlet];
    return extent_of(meshlets_.aabbs[meshlet]);
  }

  const Meshlets& meshlets_;
  std::span<Leaf> all_;
  const Bvh& out_;
  std::atomic<std::size_t> next_node_ = 1;
};

}  // namespace

std::size_t count_bvh_nodes(std::size_t meshlets) { return meshlets == 0 ? 0 : count_nodes(meshlets); }

void build_bvh(const Meshlets& meshlets, std::uint32_t first, const Bvh& out) {
  assert(out.nodes.size() == count_bvh_nodes(out.meshlets.size()));
  std::vector<Leaf> leaves;
  for (std::uint32_t m = first; m < first + out.meshlets.size(); ++m)
    leaves.push_back({std::to_array(meshlets.aabbs[m].center), m});
  if (!leaves.empty()) Builder(meshlets, leaves, out).build(out.nodes[0], leaves);
}

Subtree join_subtrees(std::span<const Subtree> roots,
                      const std::function<std::uint32_t(std::span<const Subtree>)>& store) {
  assert(!roots.empty());
  std::vector<Leaf> all;
  for (std::uint32_t i = 0; i < roots.size(); ++i)
    all.push_back({std::to_array(roots[i].node.extent().aabb().center), i});
  return join_chosen(roots, all, store).first;
}

}  // namespace rastrum
