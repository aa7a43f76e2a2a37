// Culling, with a thread for each box. A hierarchy is traversed breadth first, a level to a launch, so no
// thread needs a stack, and no queue can be longer than the trees have nodes.

#include "raster/cuda/depth_order.cuh"
#include "raster/cuda/sources.cuh"

namespace rastrum::cuda {
namespace {

constexpr int resident_cull_blocks = 5;

/// Calls `visit(item, child, box_count)` for each of the `Width` boxes of some items, with the whole warp.
/// The item is null in a lane that has no box.
template <uint32_t Width, class Visit>
__device__ __forceinline__ void for_each_box(const ItemRange& range, const Visit& visit) {
  const auto [begin, end] = range.length != nullptr ? range.boxes_of(*range.length, Width) : range.part;
  for (uint32_t first = begin / Width * Width + warp_index() * warp_size; first < end;
       first += thread_count()) {
    const uint32_t box = first + lane_index();
    visit(box >= begin && box < end ? range.items + box / Width : nullptr, box % Width, end - begin);
  }
}

/// Opens one level of nodes. A child that may show joins the cut if it is a leaf or small, and else the next
/// level. A leaf that is among the items joins the cut as it is.
template <class GridKind>
__global__ void __launch_bounds__(largest_block, resident_cull_blocks)
    descend_kernel(const __grid_constant__ Work work, const __grid_constant__ ItemRange level,
                   const __grid_constant__ Descent to) {
  for_each_box<BvhNode::width>(level, [&](const Item* parent, uint32_t child, uint32_t /*box_count*/) {
    Item own{};
    Sighting sighting{};
    bool joins_cut = true;
    if (parent != nullptr) {
      own = *parent;
      sighting = sight_child<GridKind>(work, own, child);
      const BvhNode* nodes = tree_of(work, work.uniforms.draws[own.draw]).nodes;
      if (nodes[own.node].is_leaf()) {
        sighting.visible = child == 0;
      } else if (sighting.visible) {
        own.node = nodes[own.node].first_child + child;
        joins_cut = nodes[own.node].is_leaf() ||
                    (has_cells(sighting.cells) && cell_count(sighting.cells) <= to.cut_cells);
      }
    }
    const bool goes_on = sighting.visible && !joins_cut;
    const uint32_t place = reserve_one(to.next_length, goes_on);
    if (goes_on) to.next[place] = own;
    enter(to.cut, own, sighting.back, sighting.visible && joins_cut ? 1 : 0);
  });
}

/// How many warps are to share a meshlet, up to `most`. Rows are what is dealt first, and their number goes
/// with the box's side. Its area would also overrate the large, loose boxes of tilted meshlets, and underrate
/// the tight ones that hold both sides of something thin.
__device__ __forceinline__ uint32_t count_slices(const CudaTuning& tuning, const Box& cells, uint32_t most) {
  if (!has_cells(cells)) return 1;  // points, or culling is off
  const float side = sqrtf(rules::to_float(cells.x1 - cells.x0) * rules::to_float(cells.y1 - cells.y0));
  return static_cast<uint32_t>(rules::clamp(side / tuning.slice_side - 1, 1.0F, static_cast<float>(most)));
}

/// The whole warp calls this, and says for each lane's box whether it needs no more work.
template <uint32_t Width>
__device__ __forceinline__ void settle(Item* item, uint32_t child, bool is_settled) {
  const uint32_t bits = __ballot_sync(all_lanes, is_settled) >> (lane_index() - child) & ((1U << Width) - 1);
  if (is_settled && first_lane(bits) == child) item->settled |= bits;
}

/// Opens leaves, and queues the slices of each meshlet that may show and has arrived.
template <class Source, class GridKind>
__global__ void __launch_bounds__(largest_block, resident_cull_blocks)
    select_kernel(const __grid_constant__ Work work, const __grid_constant__ ItemRange leaves) {
  const Queues& queues = work.queues;
  for_each_box<Source::width>(leaves, [&](Item* leaf, uint32_t child, uint32_t box_count) {
    const bool is_open = leaf != nullptr && (leaf->settled >> child & 1) == 0;
    const Item item = is_open ? *leaf : Item{};
    const Sighting sighting = is_open ? Source::template sight<GridKind>(work, item, child) : Sighting{};
    const uint32_t meshlet = sighting.visible ? Source::meshlet_at(work, item, child) : 0;
    const bool is_drawn = sighting.visible && Source::has_arrived(work, item.draw, meshlet);
    if (work.faults != nullptr) {
      const bool is_final = is_drawn && !Source::may_miss_pages(work, item.draw);
      settle<Source::width>(leaf, child, is_open && (!sighting.visible || is_final));
    }
    const uint32_t most =
                       rules::lesser<uint32_t>(queues.spare_slices / box_count + 1, CudaTuning::most_slices),
                   count = is_drawn ? count_slices(work.tuning, sighting.cells, most) : 0,
                   place = reserve(&queues.counters->visible, count);
    const Slice first{item.draw, meshlet, 0, static_cast<uint16_t>(count), sighting.samples};
    queues.ranked != nullptr ? enter(queues.slice_order(), first, sighting.back, count)
                             : put(queues.visible + place, first);
  });
}

}  // namespace

void descend(const Launcher& on, const Work& work, const ItemRange& level, uint64_t most_boxes,
             const Descent& to) {
  launch<resident_cull_blocks>(on, most_boxes,
                               work.uniforms.grid.has_lens() ? descend_kernel<rules::ScatteredGrid>
                                                             : descend_kernel<rules::RegularGrid>,
                               work, level, to);
}

void sort_items(const Launcher& on, const DepthOrder<Item>& order, uint64_t most_items) {
  launch(on, most_items, sort_kernel<Item>, order);
}

void select_meshlets(const Launcher& on, const Work& work, const ItemRange& leaves, uint64_t most_boxes) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    launch<resident_cull_blocks>(on, most_boxes, select_kernel<Source, GridKind>, work, leaves);
  });
  if (work.queues.ranked != nullptr) launch(on, most_boxes, sort_kernel<Slice>, work.queues.slice_order());
}

}  // namespace rastrum::cuda
