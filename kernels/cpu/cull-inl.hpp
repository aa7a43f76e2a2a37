// Frustum and occlusion culling: a tile traverses the instances' BVHs from near to far. What is outside the
// tile, between its samples or behind what it already shows is never read.

#if defined(RASTRUM_CPU_CULL_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_CULL_INL_HPP
#undef RASTRUM_CPU_CULL_INL_HPP
#else
#define RASTRUM_CPU_CULL_INL_HPP
#endif

#include "cpu/bvh-inl.hpp"
#include "cpu/raster-inl.hpp"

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

  void run(std::span<const BinnedDraw> instances) {
    heap_.clear();
    for (const BinnedDraw& instance : instances) {
      const rules::Box cells = samples_.cells_of(instance.extent);
      if (has_cells(cells)) push({instance.depth_bits, instance.draw, 0, false, false, cells});
    }
    while (!heap_.empty()) {
      std::ranges::pop_heap(heap_, std::greater(), &Candidate::depth_bits);
      const Candidate next = heap_.back();
      heap_.pop_back();
      if (is_hidden(next)) continue;
      const Draw& draw = context_.uniforms.draws[next.draw];
      if (next.is_meshlet) {
        const MeshletData data = data_of(draw, next);
        raster_.draw(draw, data, next.is_small, data);
      } else {
        open(draw, next);
      }
      raster_.flush(draw);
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

  MeshletData data_of(const Draw& draw, const Candidate& c) const {
    return context_.meshlets->data_of(context_.bvhs[draw.mesh].meshlets[c.index]);
  }

  static HWY_INLINE void prefetch(const void* memory, std::size_t bytes) {
    for (std::size_t i = 0; i < bytes + 63; i += 64) hwy::Prefetch(static_cast<const char*>(memory) + i);
  }

  static HWY_INLINE void prefetch(const MeshletData& data) {
    prefetch(data.positions, 12 * std::size_t{data.vertex_count});
    prefetch(data.corners, 3 * std::size_t{data.triangle_count});
  }

  /// Where triangles are far smaller than pixels, a box's rectangle often holds a centre that the box does
  /// not.
  HWY_INLINE Mask drop_missed(const Transform& transform, const Aabb& aabb, const Box& cells,
                              Mask wanted) const {
    const Mask single = both(wanted, equal(cells.x1 - cells.x0 + cells.y1 - cells.y0, splat(2)));
    if (!any(single)) return wanted;
    const Positions at = samples_.at(IfThenElseZero(single, pair_of(cells.x0, cells.y0)));
    return but_not(wanted, both(single, misses_sample(transform, aabb, to_float(at.x), to_float(at.y))));
  }

  /// Calls `visit` with each child of a node that may cover a sample of the tile.
  template <class Visit>
  HWY_INLINE void for_each_child(const Transform& transform, const BvhNode& node, uint32_t draw,
                                 const Visit& visit) {
    const rules::Box& tile = samples_.extent();
    const int32_t window[4] = {tile.x0, tile.y0, tile.x1, tile.y1};
    for (int first = 0; first < BvhNode::width; first += lanes) {
      const Aabb aabb = child_boxes(node, first);
      const ScreenBounds bounds = screen_bounds_of(transform, aabb, window);
      const Box cells = samples_.cells_of(bounds.extent);
      const Mask wanted = context_.tuning->culling
                              ? drop_missed(transform, aabb, cells, both(bounds.visible, has_cells(cells)))
                              : is_filled(aabb);
      Spilled depths;
      SpilledBoxes boxes;
      depths.set(conservative_depth(transform, bounds.depth));
      boxes.set(cells);
      const uint32_t small = context_.tuning->culling ? lane_bits(is_small(bounds.extent)) : 0;
      for_each_lane(lane_bits(wanted), [&](int lane) HWY_ATTR {
        visit(Candidate{depths[lane], draw, node.first_child + first + lane, node.leaf,
                        (small >> lane & 1) != 0, boxes[lane]});
      });
    }
  }

  /// Small meshlets are drawn at once, each while the next is fetched; all else waits its turn.
  void open(const Draw& draw, const Candidate& parent) {
    const Bvh& bvh = context_.bvhs[draw.mesh];
    const BvhNode& node = bvh.nodes[parent.index];
    if (node.leaf) prefetch(&bvh.meshlets[node.first_child], BvhNode::width * sizeof(Meshlet));
    std::array<Candidate, BvhNode::width> meshlets;
    int count = 0;
    for_each_child(draw.transform, node, parent.draw, [&](const Candidate& child) HWY_ATTR {
      const int area = (child.cells.x1 - child.cells.x0) * (child.cells.y1 - child.cells.y0);
      if (!child.is_meshlet || area > context_.tuning->cpu.sorted_meshlet_pixels) {
        push(child);
      } else if (!is_hidden(child)) {
        if (count == 0) prefetch(data_of(draw, child));
        meshlets[count++] = child;
      }
    });
    if (!heap_.empty() && !heap_.front().is_meshlet) {
      const Candidate& next = heap_.front();
      prefetch(&context_.bvhs[context_.uniforms.draws[next.draw].mesh].nodes[next.index],
               sizeof(BvhNode) - 63);
    }
    for (int i = 0; i < count; ++i) {
      raster_.draw(draw, data_of(draw, meshlets[i]), meshlets[i].is_small,
                   data_of(draw, meshlets[std::min(i + 1, count - 1)]));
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
