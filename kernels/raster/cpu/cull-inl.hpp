// Frustum and occlusion culling: a tile traverses the instances' BVHs from near to far. What is outside the
// tile, between its samples or behind what it already shows is never read.

#if defined(RASTRUM_RASTER_CPU_CULL_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_CULL_INL_HPP
#undef RASTRUM_RASTER_CPU_CULL_INL_HPP
#else
#define RASTRUM_RASTER_CPU_CULL_INL_HPP
#endif

#include "raster/cpu/probe-inl.hpp"
#include "raster/cpu/raster-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

template <class Samples>
class Traversal {
 public:
  Traversal(const TileContext& context, const TileBuffer& buffer, const Samples& samples,
            std::vector<Candidate>& heap)
      : context_(context),
        samples_(samples),
        heap_(heap),
        hiz_(buffer),
        raster_(context, buffer, samples, hiz_) {}

  /// Draws those of the instances that are on `cube_face`.
  void run(std::span<const BinnedDraw> instances, int cube_face = 0) {
    heap_.clear();
    for (const BinnedDraw& instance : instances) {
      const rules::Box cells = samples_.cells_of(instance.extent);
      const Draw& draw = context_.uniforms.draws[instance.draw];
      if (has_cells(cells) && draw.cube_face == cube_face)
        push({instance.depth_bits, instance.draw, tree_of(draw).root(), false, false, 0, cells});
    }
    while (!heap_.empty()) {
      std::ranges::pop_heap(heap_, std::greater(), &Candidate::depth_bits);
      const Candidate next = heap_.back();
      heap_.pop_back();
      if (is_hidden(next)) continue;
      const Draw& draw = context_.uniforms.draws[next.draw];
      next.is_meshlet ? raster_.draw(draw, tree_of(draw), {&next, 1}) : open(draw, next);
    }
  }

 private:
  HWY_INLINE bool is_hidden(const Candidate& c) {
    return context_.tuning->culling && hiz_.hides(c.cells, c.depth_bits);
  }

  void push(const Candidate& candidate) {
    heap_.push_back(candidate);
    std::ranges::push_heap(heap_, std::greater(), &Candidate::depth_bits);
  }

  const MeshletTree& tree_of(const Draw& draw) const { return context_.scene->tree(draw.submesh); }

  /// Whether a leaf's meshlets are likely to have few enough cells for it.
  HWY_INLINE bool is_worth_probing(const Candidate& node) const {
    return cell_count(node.cells) <= context_.tuning->cpu.probed_pixels * (BvhNode::width / 2);
  }

  HWY_INLINE void prefetch_node(const Candidate& c) const {
    const MeshletTree& tree = tree_of(context_.uniforms.draws[c.draw]);
    prefetch_bytes(tree.node_address(c.index), sizeof(BvhNode) - 63);
    if (is_worth_probing(c)) prefetch_bytes(tree.slabs_address(c.index), sizeof(Slabs) - 63);
  }

  /// Calls `visit` with each child of a node that may cover a sample of the tile.
  template <class Visit>
  HWY_INLINE void for_each_child(const Transform& transform, const MeshletTree& tree, const BvhNode& node,
                                 const Candidate& parent, const Visit& visit) {
    const rules::Box& tile = samples_.extent();
    const int32_t window[4] = {tile.x0, tile.y0, tile.x1, tile.y1};
    const bool culling = context_.tuning->culling;
    // All are tested before the first is visited, so the processor waits for one long chain of arithmetic,
    // not several.
    ChildBoxes children;
    uint32_t chosen = 0, small = 0;
    for (int first = 0; first < BvhNode::width; first += lanes) {
      const Aabb aabb = child_aabbs(node, first);
      const ScreenBounds bounds = screen_bounds_of(transform, aabb, window, parent.is_small);
      Box cells = samples_.cells_of(bounds.extent);
      if (culling && node.is_leaf() && is_worth_probing(parent)) {
        const Mask few = both(both(bounds.visible, has_cells(cells)),
                              at_most(cell_count(cells), splat(context_.tuning->cpu.probed_pixels)));
        if (any(few))
          cells = probe_cells(samples_, transform, aabb, tree.slabs(parent.index), first, cells, few);
      }
      children.set(first, cells, conservative_depth(transform, bounds.depth));
      if (culling) small |= lane_bits(both(is_small(bounds.extent), bounds.within_range)) << first;
      chosen |= lane_bits(culling ? both(bounds.visible, has_cells(cells)) : is_filled(aabb)) << first;
    }
    for_each_lane(chosen, [&](int i) HWY_ATTR {
      visit(Candidate{children.depth_bits(i), parent.draw, node.first_child + i, node.is_leaf(),
                      (small >> i & 1) != 0, static_cast<uint8_t>(parent.depth + 1), children.box(i)});
    });
  }

  /// Large children wait their turn in the tile. Small ones are taken at once, each while the next is
  /// fetched.
  void open(const Draw& draw, const Candidate& parent) {
    assert(!parent.is_meshlet);
    const MeshletTree& tree = tree_of(draw);
    const BvhNode& node = tree.node(parent.index, parent.depth);
    if (node.is_leaf())
      prefetch_bytes(tree.entry_address(node.first_child), BvhNode::width * sizeof(Meshlet));
    std::array<Candidate, BvhNode::width> room;
    std::size_t count = 0;
    for_each_child(draw.transform, tree, node, parent, [&](const Candidate& child) HWY_ATTR {
      if (cell_count(child.cells) > context_.tuning->cpu.sorted_meshlet_pixels) {
        push(child);
      } else if (!is_hidden(child)) {
        if (count == 0 && node.is_leaf()) MeshletReader::prefetch(tree, child.index);
        room[count++] = child;
      }
    });
    if (!heap_.empty() && !heap_.front().is_meshlet &&
        cell_count(parent.cells) > context_.tuning->cpu.sorted_meshlet_pixels)
      prefetch_node(heap_.front());
    if (count != 0)
      node.is_leaf() ? raster_.draw(draw, tree, {room.data(), count})
                     : open_near_to_far(draw, {room.data(), count});
  }

  HWY_INLINE void open_near_to_far(const Draw& draw, std::span<const Candidate> nodes) {
    // Sorted by counting, without a branch. The low bits of a depth make way for its place, so none are
    // equal.
    std::array<int32_t, BvhNode::width> depths;
    depths.fill(INT32_MAX);
    for (std::size_t i = 0; i < nodes.size(); ++i)
      depths[i] = (nodes[i].depth_bits & -BvhNode::width) | static_cast<int32_t>(i);
    std::array<const Candidate*, BvhNode::width> sorted;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      std::size_t nearer = 0;
      for (int first = 0; first < BvhNode::width; first += lanes)
        nearer += CountTrue(di, LoadU(di, &depths[first]) < splat(depths[i]));
      sorted[nearer] = &nodes[i];
    }
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (i + 1 < nodes.size()) prefetch_node(*sorted[i + 1]);
      if (i == 0 || !is_hidden(*sorted[i])) open(draw, *sorted[i]);
    }
  }

  const TileContext& context_;
  const Samples& samples_;
  std::vector<Candidate>& heap_;
  HiZ hiz_;
  MeshletRaster<Samples> raster_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
