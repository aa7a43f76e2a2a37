// A tile's walk through the instances' hierarchies from near to far. What is outside the tile, between its
// samples or behind what it already shows is never read.

template <bool Lens>
class Walk {
 public:
  Walk(const Job& job, const Canvas<Lens>& canvas, std::vector<Candidate>& heap)
      : job_(job), canvas_(canvas), heap_(heap), pyramid_(canvas), raster_(job, canvas, pyramid_) {}

  void run(std::span<const Candidate> instances) {
    heap_.clear();
    for (Candidate instance : instances) {
      instance.cells = intersection(instance.cells, canvas_.cells());
      if (has_cells(instance.cells)) push(instance);
    }
    while (!heap_.empty()) {
      std::ranges::pop_heap(heap_, std::greater(), &Candidate::rank);
      const Candidate next = heap_.back();
      heap_.pop_back();
      if (is_hidden(next)) continue;
      const Draw& draw = job_.stage.draws[next.draw];
      if (next.is_cluster) {
        const ClusterData data = data_of(draw, next);
        raster_.draw(draw, data, next.is_small, data);
      } else {
        open(draw, next);
      }
      raster_.flush(draw);
    }
  }

 private:
  HWY_INLINE bool is_hidden(const Candidate& c) {
    return job_.tuning->culling && pyramid_.hides(c.cells, c.rank);
  }

  void push(const Candidate& candidate) {
    heap_.push_back(candidate);
    std::ranges::push_heap(heap_, std::greater(), &Candidate::rank);
  }

  ClusterData data_of(const Draw& draw, const Candidate& c) const {
    return job_.clusters->data_of(job_.hierarchies[draw.mesh].clusters[c.index]);
  }

  static HWY_INLINE void prefetch(const void* memory, std::size_t bytes) {
    for (std::size_t i = 0; i < bytes + 63; i += 64) hwy::Prefetch(static_cast<const char*>(memory) + i);
  }

  static HWY_INLINE void prefetch(const ClusterData& data) {
    prefetch(data.positions, 12 * std::size_t{data.vertex_count});
    prefetch(data.corners, 3 * std::size_t{data.triangle_count});
  }

  /// Where triangles are far smaller than pixels, a box's rectangle often holds a centre that the box does
  /// not.
  HWY_INLINE Mask drop_missed(const Transform& transform, const Volume& volume, const Box& cells,
                              Mask wanted) const {
    const Mask single = both(wanted, equal(cells.x1 - cells.x0 + cells.y1 - cells.y0, splat(2)));
    if (Lens || AllFalse(di, single)) return wanted;
    const Ints x = hn::ShiftLeft<subpixel_bits>(cells.x0 - splat(canvas_.grid().origin_column));
    const Ints y = hn::ShiftLeft<subpixel_bits>(cells.y0 - splat(canvas_.grid().origin_row));
    return but_not(wanted, both(single, misses_sample(transform, volume, to_float(x), to_float(y))));
  }

  /// Calls `visit` with each child of a node that may cover a sample of the tile.
  template <class Visit>
  HWY_INLINE void for_each_child(const Transform& transform, const Node& node, uint32_t draw,
                                 const Visit& visit) {
    const rules::Box& tile = canvas_.extent();
    const int32_t window[4] = {tile.x0, tile.y0, tile.x1, tile.y1};
    for (int first = 0; first < Node::width; first += lanes) {
      Volume volume;
      for (int axis = 0; axis < 3; ++axis) {
        volume.center[axis] = Load(df, &node.center[axis][first]);
        volume.radius[axis] = Load(df, &node.radius[axis][first]);
      }
      const Footprint footprint = footprint_of(transform, volume, window);
      const Box cells = canvas_.cells_within(footprint.extent);
      const Mask wanted = job_.tuning->culling ? drop_missed(transform, volume, cells,
                                                             both(footprint.visible, has_cells(cells)))
                                               : at_most(Zero(df), volume.radius[0]);
      Spilled ranks;
      SpilledBoxes boxes;
      ranks.set(rank_bound(transform, footprint.depth));
      boxes.set(cells);
      const uint32_t small = job_.tuning->culling ? lane_bits(is_small(footprint.extent)) : 0;
      for_each_lane(lane_bits(wanted), [&](int lane) HWY_ATTR {
        visit(Candidate{ranks[lane], draw, node.first_child + first + lane, node.leaf,
                        (small >> lane & 1) != 0, boxes[lane]});
      });
    }
  }

  /// Small clusters are drawn at once, each while the next is fetched; all else waits its turn.
  void open(const Draw& draw, const Candidate& parent) {
    const Hierarchy& hierarchy = job_.hierarchies[draw.mesh];
    const Node& node = hierarchy.nodes[parent.index];
    if (node.leaf) prefetch(&hierarchy.clusters[node.first_child], Node::width * sizeof(Cluster));
    std::array<Candidate, Node::width> clusters;
    int count = 0;
    for_each_child(draw.transform, node, parent.draw, [&](const Candidate& child) HWY_ATTR {
      const int area = (child.cells.x1 - child.cells.x0) * (child.cells.y1 - child.cells.y0);
      if (!child.is_cluster || area > job_.tuning->cpu.sorted_cluster_pixels) {
        push(child);
      } else if (!is_hidden(child)) {
        if (count == 0) prefetch(data_of(draw, child));
        clusters[count++] = child;
      }
    });
    if (!heap_.empty() && !heap_.front().is_cluster) {
      const Candidate& next = heap_.front();
      prefetch(&job_.hierarchies[job_.stage.draws[next.draw].mesh].nodes[next.index], sizeof(Node) - 63);
    }
    for (int i = 0; i < count; ++i) {
      raster_.draw(draw, data_of(draw, clusters[i]), clusters[i].is_small,
                   data_of(draw, clusters[std::min(i + 1, count - 1)]));
    }
  }

  const Job& job_;
  const Canvas<Lens>& canvas_;
  std::vector<Candidate>& heap_;
  Pyramid<Lens> pyramid_;
  ClusterRaster<Lens> raster_;
};
