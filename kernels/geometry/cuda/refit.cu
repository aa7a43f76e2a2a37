// Takes a mesh's new positions, and carries them into its meshlets and their hierarchy.

#include "device/cuda/threads.cuh"
#include "geometry/cuda/motion.hpp"

namespace rastrum::cuda {
namespace {

__device__ __forceinline__ Extent extent_of_warp(const Extent& own) {
  return join_lanes(own, [](Extent a, const Extent& b) {
    a.add(b);
    return a;
  });
}

__global__ void __launch_bounds__(largest_block)
    take_positions_kernel(rules::Array<rules::Vec3> from, rules::Vec3d origin, rules::Vec3* to,
                          MoveReport* report) {
  Extent own;
  for (uint64_t v = thread_index(); v < from.size; v += thread_count()) {
    const rules::Vec3 given = from[v];
    const rules::Vec3 p{rules::narrow(given.x - origin.x), rules::narrow(given.y - origin.y),
                        rules::narrow(given.z - origin.z)};
    to[v] = p;
    own.add(p);
  }
  own = extent_of_warp(own);
  if (lane_index() != 0) return;
  const auto widen_axis = [&](int axis, float least, float most) {
    atomicMin(&report->least[axis], MoveReport::ordered(least));
    atomicMin(&report->inverted_most[axis], ~MoveReport::ordered(most));
  };
  widen_axis(0, own.min.x, own.max.x);
  widen_axis(1, own.min.y, own.max.y);
  widen_axis(2, own.min.z, own.max.z);
}

/// Calls `visit(the meshlet's vertex, the mesh's vertex)` for each corner of this lane's triangles.
template <class Visit>
__device__ __forceinline__ void for_each_corner(const MeshletData& data, const rules::MeshArrays& mesh,
                                                const Visit& visit) {
  for (uint32_t t = lane_index(); t < data.triangle_count; t += warp_size) {
    const rules::Corners corners = mesh.triangles[data.ids[t]];
    visit(data.corner(t, 0), corners.x);
    visit(data.corner(t, 1), corners.y);
    visit(data.corner(t, 2), corners.z);
  }
}

/// A warp a meshlet. Its triangles tell which vertex each of its own stands for, so no table has to.
__global__ void __launch_bounds__(largest_block)
    refit_kernel(const __grid_constant__ Refit refit, const __grid_constant__ rules::MeshArrays mesh,
                 MoveReport* report) {
  __shared__ uint32_t all_sources[warps_in_block][largest_meshlet.vertices];
  uint32_t* sources = all_sources[warp_in_block()];
  for (uint32_t i = warp_index(); i < refit.node_count * BvhNode::width; i += warp_count()) {
    auto& node = const_cast<BvhNode&>(refit.tree.nodes[i / BvhNode::width]);
    const uint32_t child = i % BvhNode::width;
    if (!node.is_leaf() || child >= node.child_count) continue;
    const MeshletData data = refit.tree.locate_data(node.first_child + child);
    __syncwarp(all_lanes);
    for_each_corner(data, mesh, [&](uint32_t own, uint32_t vertex) { sources[own] = vertex; });
    __syncwarp(all_lanes);
    for_each_corner(data, mesh, [&](uint32_t own, uint32_t vertex) {
      if (sources[own] != vertex && !is_zero(mesh.positions[sources[own]] - mesh.positions[vertex]))
        report->is_intact = 0;
    });
    auto* positions = const_cast<float*>(data.positions);
    Extent extent;
    for (uint32_t v = lane_index(); v < data.vertex_count; v += warp_size) {
      const rules::Vec3 p = mesh.positions[sources[v]];
      positions[v] = p.x;
      positions[data.vertex_count + v] = p.y;
      positions[2 * data.vertex_count + v] = p.z;
      extent.add(p);
    }
    extent = extent_of_warp(extent);
    if (lane_index() != 0) continue;
    node.set_box(child, extent.aabb());
    // A slab without a normal holds everything. Fitting a plane would cost more than the probe saves in a
    // frame.
    auto& slabs = const_cast<Slabs&>(refit.tree.slabs[i / BvhNode::width]);
    for (auto& axis : slabs.normal) axis[child] = 0;
    slabs.middle[child] = slabs.reach[child] = 0;
  }
}

/// A thread for each child of each node. Every launch mends one more level, from the leaves up, and what it
/// writes above that level is written again by the next.
__global__ void __launch_bounds__(largest_block) refit_nodes_kernel(BvhNode* nodes, uint32_t node_count) {
  for (uint32_t i = thread_index(); i < node_count * BvhNode::width; i += thread_count()) {
    BvhNode& node = nodes[i / BvhNode::width];
    const uint32_t child = i % BvhNode::width;
    if (!node.is_leaf() && child < node.child_count)
      node.set_box(child, nodes[node.first_child + child].extent().aabb());
  }
}

}  // namespace

void take_positions(const Launcher& on, rules::Array<rules::Vec3> from, rules::Vec3d origin, rules::Vec3* to,
                    MoveReport* report) {
  launch(on, from.size, take_positions_kernel, from, origin, to, report);
}

void refit_meshlets(const Launcher& on, const Refit& refit, const rules::MeshArrays& mesh,
                    MoveReport* report) {
  const uint64_t children = uint64_t{refit.node_count} * BvhNode::width;
  launch(on, children * warp_size, refit_kernel, refit, mesh, report);
  for (int level = 1; level < refit.levels; ++level)
    launch(on, children, refit_nodes_kernel, const_cast<BvhNode*>(refit.tree.nodes), refit.node_count);
}

}  // namespace rastrum::cuda
