// A whole rasterizer with nothing made fast: the place to start reading.

#include "raster/reference/rasterizer.hpp"

#include <algorithm>

#include "raster/filters.hpp"
#include "raster/rules/clip_triangle.hpp"
#include "raster/rules/disc.hpp"

namespace rastrum::reference {
namespace {

using namespace rules;

/// Where the fragments of one draw, or of one view of clip positions, go.
struct Target {
  const Uniforms& uniforms;
  Grid grid;
  const Draw* draw;
  uint32_t view;
  Key* keys;  ///< of the view
};

/// Tests every sample in the box of a triangle that has been set up, and keeps the nearest key at each.
template <DepthKind Depth, class GridKind, class Filter>
void draw_triangle(const Target& to, const Triangle& triangle, uint32_t id) {
  for_each_sample_in<GridKind>(
      to.grid, GridKind::cells_of(to.grid, triangle.extent), 1, [&](uint32_t pixel, Sample s) {
        const Key key = key_at<Depth>(triangle, id, s);
        if (key < to.keys[pixel] && Filter::keeps(to.uniforms, {to.draw, to.view, pixel, s, key}))
          to.keys[pixel] = key;
      });
}

template <class GridKind>
void draw_submesh(const Target& to, const Submesh& submesh) {
  const MeshArrays& mesh = to.uniforms.meshes[submesh.mesh];
  const bool has_all = submesh.triangles.empty();
  for (uint32_t i = 0; i < (has_all ? mesh.triangles.size : submesh.triangles.size()); ++i) {
    const uint32_t index = has_all ? i : submesh.triangles[i];
    const Facet f = facet_of(mesh, static_cast<int32_t>(index));
    if (Triangle triangle; set_up(*to.draw, f.corners[0], f.corners[1], f.corners[2], triangle))
      draw_triangle<DepthKind::eye, GridKind, EveryTest>(to, triangle, to.draw->first_id + index);
  }
}

void draw_point(const Uniforms& uniforms, const Draw& draw, const PointStyle& style, uint32_t index,
                Key* keys) {
  const ProjectedPoint point =
      project_point(uniforms, draw, style, uniforms.meshes[draw.mesh].positions[index]);
  for_each_disc_fragment(uniforms, draw, style, point, {}, [&](int32_t pixel, int32_t depth_bits) {
    const Key key = make_key(depth_bits, draw.first_id + index);
    if (!is_peeled(uniforms, draw, pixel, key)) keys[pixel] = std::min(keys[pixel], key);
  });
}

}  // namespace

void rasterize(const SceneData& scene, const DrawList& list, const RasterPass& pass, Key* keys) {
  const Uniforms uniforms = host_uniforms(scene, list, pass);
  if (!pass.continues) std::fill_n(keys, list.pixel_count(), empty_key);
  for (const Draw& draw : list.draws) {
    const Target to{uniforms, uniforms.grid.on_cube_face(draw.cube_face), &draw, draw.view,
                    keys + pixel_index(uniforms.grid, draw.view, 0, 0)};
    if (!draw.points)
      (to.grid.has_lens() ? draw_submesh<ScatteredGrid>
                          : draw_submesh<RegularGrid>)(to, scene.submeshes()[draw.submesh]);
    for (uint32_t i = 0; draw.makes_point_fragments() && i < draw.element_count; ++i)
      draw_point(uniforms, draw, list.point_style, i, to.keys);
  }
}

void rasterize(const ClipList& list, Key* keys) {
  const Uniforms uniforms = list.uniforms();
  std::fill_n(keys, list.in.space.images.pixel_count(), empty_key);
  with_peeling(uniforms, [&]<class Filter>(Filter) {
    for (uint32_t view = 0; view < list.view_count(); ++view) {
      const Target to{uniforms, uniforms.grid, nullptr, view, keys + pixel_index(uniforms.grid, view, 0, 0)};
      const auto [first, count] = list.range_of(view);
      for (uint32_t index = first; index < first + count; ++index) {
        if (Triangle triangle; set_up(list.in, view, static_cast<int32_t>(index), triangle))
          draw_triangle<DepthKind::ndc, RegularGrid, Filter>(to, triangle, index);
      }
    }
  });
}

}  // namespace rastrum::reference
