#include "cpu/bvh.hpp"

#include <algorithm>
#include <array>
#include <atomic>

#include "prepare/extent.hpp"
#include "runtime/parallel.hpp"

namespace rastrum::cpu {
namespace {

struct Leaf {
  std::array<float, 3> center;
  std::uint32_t cluster;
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

/// The clusters under each child of a node over `count`: a power of the width, so that nodes are full.
std::size_t child_size(std::size_t count) {
  std::size_t size = 1;
  while (size * Node::width < count) size *= Node::width;
  return size;
}

std::size_t count_nodes(std::size_t count) {
  const std::size_t size = child_size(count);
  if (size == 1) return 1;
  return 1 + count / size * count_nodes(size) + (count % size == 0 ? 0 : count_nodes(count % size));
}

class Builder {
 public:
  Builder(const Clusters& clusters, std::span<Leaf> leaves, Hierarchy& out)
      : clusters_(clusters), all_(leaves), out_(out) {}

  Extent build(Node& node, std::span<Leaf> leaves) {
    const std::size_t size = child_size(leaves.size()), children = divide_up(leaves.size(), size);
    node.leaf = size == 1;
    node.first_child =
        static_cast<std::uint32_t>(node.leaf ? leaves.data() - all_.data() : next_node_.fetch_add(children));
    std::array<Extent, Node::width> extents;
    if (node.leaf) {
      for (std::size_t i = 0; i < children; ++i)
        extents[i] = place_cluster(leaves[i].cluster, node.first_child + i);
    } else {
      split_into_groups(leaves, size);
      parallel_runs(leaves.size(), size, [&](std::size_t begin, std::size_t end) {
        extents[begin / size] =
            build(out_.nodes[node.first_child + begin / size], leaves.subspan(begin, end - begin));
      });
    }
    Extent whole;
    for (int i = 0; i < Node::width; ++i) {
      const rules::Volume volume = extents[i].volume();
      for (int axis = 0; axis < 3; ++axis) {
        node.center[axis][i] = volume.center[axis];
        node.radius[axis][i] = volume.radius[axis];
      }
      whole.add(extents[i]);
    }
    return whole;
  }

 private:
  Extent place_cluster(std::uint32_t cluster, std::size_t place) {
    out_.clusters[place] = clusters_.clusters[cluster];
    const rules::Volume& v = clusters_.volumes[cluster];
    if (v.radius[0] < 0) return {};
    const rules::Vec3 center{v.center[0], v.center[1], v.center[2]},
        radius{v.radius[0], v.radius[1], v.radius[2]};
    return {center - radius, center + radius};
  }

  const Clusters& clusters_;
  std::span<Leaf> all_;
  Hierarchy& out_;
  std::atomic<std::size_t> next_node_ = 1;
};

}  // namespace

Hierarchy build_hierarchy(const Clusters& clusters, std::size_t mesh) {
  std::vector<Leaf> leaves;
  for (std::uint32_t c = clusters.mesh_starts[mesh]; c < clusters.mesh_starts[mesh + 1]; ++c) {
    leaves.push_back({std::to_array(clusters.volumes[c].center), c});
  }
  if (leaves.empty()) return {};
  Hierarchy out{std::vector<Node>(count_nodes(leaves.size())), std::vector<Cluster>(leaves.size())};
  Builder(clusters, leaves, out).build(out.nodes[0], leaves);
  return out;
}

}  // namespace rastrum::cpu
