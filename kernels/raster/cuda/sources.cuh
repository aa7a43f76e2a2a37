#pragma once

// The two kinds of geometry, as the kernels see them. Each kernel is compiled for both. A source cuts its
// triangles into meshlets of about a hundred, and says whether one may show and what its triangles are.

#include "raster/cuda/sight.cuh"

namespace rastrum::cuda {

/// The meshlets of a prepared scene.
struct MeshletSource {
  static constexpr rules::DepthKind depth = rules::DepthKind::eye;
  static constexpr uint32_t most_vertices = largest_meshlet.vertices,
                            most_triangles = largest_meshlet.triangles;
  static constexpr uint32_t width = BvhNode::width;  ///< the meshlets of a leaf

  /// The filter that is right for any of its draws.
  struct GeneralFilter {
    /// An alpha test that has missed a page proves nothing. All are then taken to fail, until the host has
    /// fetched the page and draws again.
    static __device__ __forceinline__ bool keeps(const Work& work, const rules::CoveredSample& s) {
      return rules::EveryTest::keeps(work.uniforms, s) &&
             !(s.draw->masked && work.has_paged_masks &&
               *static_cast<const volatile uint32_t*>(&work.faults->missed) != 0);
    }
  };

  struct Triangles : OpenMeshlet {
    const Draw* draw;

    __device__ __forceinline__ uint32_t view() const { return draw->view; }
    __device__ __forceinline__ int32_t depth_flip() const { return draw->transform.depth_flip; }
    __device__ __forceinline__ int32_t culled_sign() const { return draw->transform.culled_sign; }
    __device__ __forceinline__ uint32_t id(uint32_t triangle) const {
      return draw->first_id + element(triangle);
    }

    /// Whether the raster kernel's 32-bit loops can draw a triangle that needs no clipping.
    __device__ __forceinline__ bool is_plain(const Box& extent, const Box& /*cells*/) const {
      return !draw->masked && is_small(extent);
    }

    /// Returns the function from one of the item's vertices to its rules::Projection.
    __device__ __forceinline__ auto vertex_stage(const Work& /*work*/) const {
      return [this, transform = draw->transform](uint32_t index) {
        const rules::Vec3 p = vertex(index);
        return project(transform, p.x, p.y, p.z);
      };
    }

    __device__ __forceinline__ bool set_up(const Work& /*work*/, uint32_t t, rules::Triangle& out) const {
      const rules::Corners c = corners(t);
      return rules::set_up(*draw, vertex(c.x), vertex(c.y), vertex(c.z), out);
    }
  };

  static __device__ __forceinline__ const Draw* draw_at(const Work& work, uint32_t draw) {
    return &work.uniforms.draws[draw];
  }
  static __device__ __forceinline__ uint32_t view_of(const Work& work, uint32_t draw) {
    return work.uniforms.draws[draw].view;
  }

  template <class GridKind>
  static __device__ __forceinline__ Sighting sight(const Work& work, const Item& leaf, uint32_t child) {
    return sight_child<GridKind>(work, leaf, child);
  }

  static __device__ __forceinline__ uint32_t meshlet_at(const Work& work, const Item& leaf, uint32_t child) {
    return tree_of(work, *draw_at(work, leaf.draw)).nodes[leaf.node].first_child + child;
  }

  /// If not, its pages have been asked for.
  static __device__ __forceinline__ bool has_arrived(const Work& work, uint32_t draw, uint32_t meshlet) {
    return work.faults == nullptr || tree_of(work, *draw_at(work, draw)).has_arrived(meshlet);
  }

  /// Whether drawing a meshlet that has arrived may need further pages.
  static __device__ __forceinline__ bool may_miss_pages(const Work& work, uint32_t draw) {
    return work.has_paged_masks && draw_at(work, draw)->masked;
  }

  static __device__ __forceinline__ Triangles open(const Work& work, const Slice& slice) {
    const Draw* draw = draw_at(work, slice.draw);
    return {OpenMeshlet(tree_of(work, *draw), slice.meshlet), draw};
  }
};

/// The caller's own clip positions, in groups of consecutive triangles. Each corner is a vertex of its own.
struct ClipSource {
  static constexpr rules::DepthKind depth = rules::DepthKind::ndc;
  static constexpr uint32_t most_triangles = TriangleGroup::capacity, most_vertices = 3 * most_triangles;

  static constexpr uint32_t width = 1;  ///< a group is a leaf by itself

  struct GeneralFilter {
    static __device__ __forceinline__ bool keeps(const Work& work, const rules::CoveredSample& s) {
      return work.uniforms.peeled == nullptr || rules::BehindKeys::keeps(work.uniforms, s);
    }
  };

  struct Triangles {
    uint32_t own_view, first, count;

    __device__ __forceinline__ uint32_t triangle_count() const { return count; }
    __device__ __forceinline__ uint32_t vertex_count() const { return 3 * count; }
    __device__ __forceinline__ uint32_t view() const { return own_view; }
    static __device__ __forceinline__ int32_t depth_flip() { return 0; }
    static __device__ __forceinline__ int32_t culled_sign() { return 0; }
    __device__ __forceinline__ uint32_t id(uint32_t triangle) const { return first + triangle; }
    static __device__ __forceinline__ rules::Corners corners(uint32_t triangle) {
      return {3 * triangle, 3 * triangle + 1, 3 * triangle + 2};
    }

    static __device__ __forceinline__ bool is_plain(const Box& extent, const Box& cells) {
      return is_small(extent) && cell_count(cells) <= rules::few_cells;
    }

    /// A corner with a wrong index counts as one that needs clipping, and set_up() then drops its triangle.
    __device__ __forceinline__ auto vertex_stage(const Work& work) const {
      return [&in = work.clip.in, start = 3 * first, view = own_view](uint32_t corner) {
        const auto index = static_cast<uint32_t>(in.mesh.indices[start + corner]);
        if (index >= in.mesh.vertex_count) return rules::Projection{};
        const rules::Vertex v =
            rules::vertex_of(in, static_cast<int32_t>(view * in.mesh.view_stride + index));
        return rules::Projection{v, is_snapped(v), needs_no_clipping(v)};
      };
    }

    __device__ __forceinline__ bool set_up(const Work& work, uint32_t t, rules::Triangle& out) const {
      return rules::set_up(work.clip.in, own_view, static_cast<int32_t>(first + t), out);
    }
  };

  static __device__ __forceinline__ const Draw* draw_at(const Work& /*work*/, uint32_t /*draw*/) {
    return nullptr;
  }
  static __device__ __forceinline__ uint32_t view_of(const Work& /*work*/, uint32_t draw) { return draw; }

  template <class GridKind>
  static __device__ __forceinline__ Sighting sight(const Work& work, const Item& leaf, uint32_t /*child*/) {
    const TriangleGroup group = work.clip.groups[leaf.node];
    return {!is_hidden(work, group.view, group.cells, rules::encode_ndc_depth(group.least_z)), group.cells,
            group.back()};
  }

  static __device__ __forceinline__ uint32_t meshlet_at(const Work& /*work*/, const Item& leaf,
                                                        uint32_t /*child*/) {
    return leaf.node;
  }
  static __device__ __forceinline__ bool has_arrived(const Work& /*work*/, uint32_t /*draw*/,
                                                     uint32_t /*meshlet*/) {
    return true;
  }
  static __device__ __forceinline__ bool may_miss_pages(const Work& /*work*/, uint32_t /*draw*/) {
    return false;
  }

  static __device__ __forceinline__ Triangles open(const Work& work, const Slice& slice) {
    const TriangleGroup& group = work.clip.groups[slice.meshlet];
    return {group.view, group.first, group.count};
  }
};

/// The filter of the tiles, for a pass that needs none.
struct NoFilter {
  static __device__ __forceinline__ bool keeps(const Work& /*work*/, const rules::CoveredSample& /*sample*/) {
    return true;
  }
};

/// On the host: calls `use` with the work's source and its kind of grid.
template <class Use>
void with_kinds(const Work& work, const Use& use) {
  if (work.clip.groups != nullptr) return use(ClipSource{}, rules::RegularGrid{});
  work.uniforms.grid.has_lens() ? use(MeshletSource{}, rules::ScatteredGrid{})
                                : use(MeshletSource{}, rules::RegularGrid{});
}

/// Which stage draws a triangle: the raster kernel, where it is transformed, or the tiles. The raster and the
/// clip kernel both ask, so each triangle is drawn exactly once.
enum class Route { none, direct, tiles };

/// `inside` says that no corner needs clipping; if one does, the two boxes mean nothing.
template <class Triangles>
__device__ __forceinline__ Route route_of(const Work& work, const Triangles& item, bool inside,
                                          const Box& extent, const Box& cells) {
  if (!inside) return Route::tiles;
  if (!has_cells(cells)) return Route::none;
  return item.is_plain(extent, cells) && cell_count(cells) <= work.tuning.direct_cells ? Route::direct
                                                                                       : Route::tiles;
}

}  // namespace rastrum::cuda
