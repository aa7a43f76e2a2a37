#pragma once

// The two kinds of geometry, as the kernels see them. Each kernel is compiled for both. A source cuts its
// triangles into items of about a hundred, and says where an item lies and what its triangles are.

#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {

/// All that an item's triangles can touch.
struct ItemBounds {
  bool visible;
  Box cells;
  int32_t depth_bits;  ///< nothing in it is nearer
  float back;          ///< about where it lies in its view's range of depths, from 0 to 1
};

/// The meshlets of a prepared scene.
struct MeshletSource {
  static constexpr rules::DepthKind depth = rules::DepthKind::eye;
  static constexpr uint32_t most_vertices = largest_meshlet.vertices,
                            most_triangles = largest_meshlet.triangles;
  /// The filter that is right for any of its draws.
  using GeneralFilter = rules::EveryTest;

  /// An item, opened.
  struct Triangles : MeshletData {
    const Draw* draw;

    __device__ __forceinline__ uint32_t view() const { return draw->view; }
    __device__ __forceinline__ int32_t depth_flip() const { return draw->transform.depth_flip; }
    __device__ __forceinline__ int32_t culled_sign() const { return draw->transform.culled_sign; }
    __device__ __forceinline__ uint32_t id(uint32_t triangle) const { return draw->first_id + ids[triangle]; }

    /// Whether the raster kernel's 32-bit loops can draw a triangle that needs no clipping.
    __device__ __forceinline__ bool is_plain(const Box& extent, const Box& /*cells*/) const {
      return !draw->masked && is_small(extent);
    }

    /// Returns the function from one of the item's vertices to its rules::Projection.
    __device__ __forceinline__ auto vertex_stage(const Work& /*work*/) const {
      return [data = MeshletData(*this), transform = draw->transform](uint32_t vertex) {
        const rules::Vec3 p = data.vertex(vertex);
        return project(transform, p.x, p.y, p.z);
      };
    }

    __device__ __forceinline__ bool set_up(const Work& /*work*/, uint32_t t, rules::Triangle& out) const {
      return rules::set_up(*draw, vertex(corner(t, 0)), vertex(corner(t, 1)), vertex(corner(t, 2)), out);
    }
  };

  static __device__ __forceinline__ Item item_at(const Work& /*work*/, const Round& round, uint32_t index) {
    const uint64_t number = round.first_item + index;
    const Part part = round.parts[rules::find_last(
        round.part_count, [&](uint32_t i) { return round.parts[i].first_item <= number; })];
    return {part.first.draw, part.first.meshlet + static_cast<uint32_t>(number - part.first_item)};
  }

  static __device__ __forceinline__ const Draw* draw_at(const Work& work, uint32_t draw) {
    return &work.uniforms.draws[draw];
  }
  static __device__ __forceinline__ uint32_t view_of(const Work& work, Item item) {
    return work.uniforms.draws[item.draw].view;
  }

  template <class GridKind>
  static __device__ __forceinline__ ItemBounds bounds_of(const Work& work, Item item) {
    const Draw& draw = work.uniforms.draws[item.draw];
    const rules::View& view = work.uniforms.views[draw.view];
    const rules::ScreenBounds bounds =
        screen_bounds_of(draw.transform, work.meshlets.aabbs[item.meshlet], work.uniforms.grid);
    const Box cells = GridKind::cells_of(work.uniforms.grid, bounds.extent);
    return {bounds.visible && has_cells(cells), cells,
            rules::conservative_depth(draw.transform, bounds.depth),
            (bounds.depth - view.nearest) / (view.farthest - view.nearest)};
  }

  static __device__ __forceinline__ Triangles open(const Work& work, Item item) {
    return {work.meshlets.data_of(item.meshlet), &work.uniforms.draws[item.draw]};
  }
};

/// The caller's own clip positions, in groups of consecutive triangles. Each corner is a vertex of its own.
struct ClipSource {
  static constexpr rules::DepthKind depth = rules::DepthKind::ndc;
  static constexpr uint32_t most_triangles = TriangleGroup::capacity, most_vertices = 3 * most_triangles;

  struct GeneralFilter {
    static __device__ __forceinline__ bool keeps(const rules::Uniforms& uniforms,
                                                 const rules::CoveredSample& s) {
      return uniforms.peeled == nullptr || rules::BehindKeys::keeps(uniforms, s);
    }
  };

  struct Triangles {
    uint32_t own_view, first, triangle_count, vertex_count;

    __device__ __forceinline__ uint32_t view() const { return own_view; }
    static __device__ __forceinline__ int32_t depth_flip() { return 0; }
    static __device__ __forceinline__ int32_t culled_sign() { return 0; }
    __device__ __forceinline__ uint32_t id(uint32_t triangle) const { return first + triangle; }
    static __device__ __forceinline__ uint32_t corner(uint32_t triangle, uint32_t which) {
      return 3 * triangle + which;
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

  static __device__ __forceinline__ Item item_at(const Work& work, const Round& /*round*/, uint32_t index) {
    return {work.clip.groups[index].view, index};
  }

  static __device__ __forceinline__ const Draw* draw_at(const Work& /*work*/, uint32_t /*draw*/) {
    return nullptr;
  }
  static __device__ __forceinline__ uint32_t view_of(const Work& /*work*/, Item item) { return item.draw; }

  template <class GridKind>
  static __device__ __forceinline__ ItemBounds bounds_of(const Work& work, Item item) {
    const TriangleGroup group = work.clip.groups[item.meshlet];
    return {has_cells(group.cells), group.cells, rules::encode_ndc_depth(group.least_z),
            group.least_z / 2 + 0.5F};
  }

  static __device__ __forceinline__ Triangles open(const Work& work, Item item) {
    const TriangleGroup& group = work.clip.groups[item.meshlet];
    return {group.view, group.first, group.count, 3 * group.count};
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
