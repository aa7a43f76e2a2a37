// A whole rasterizer with nothing made fast: the place to start reading.

#include <algorithm>

#include "raster/reference/stages.hpp"
#include "raster/rules/disc.hpp"

namespace rastrum::reference {
namespace {

using namespace rules;

/// Sets it up, and tests every sample in its box.
void draw_triangle(const Uniforms& uniforms, const Draw& draw, uint32_t index, Key* keys) {
  const Facet f = facet_of(uniforms.meshes[draw.mesh], static_cast<int32_t>(index));
  Triangle triangle;
  if (!set_up(draw, f.corners[0], f.corners[1], f.corners[2], triangle)) return;
  const Grid grid = uniforms.grid.on_cube_face(draw.cube_face);
  const bool lens = grid.has_lens();
  const Box cells = cells_of(grid, triangle.extent, lens);
  for (int32_t row = cells.y0; row < cells.y1; ++row) {
    for (int32_t column = cells.x0; column < cells.x1; ++column) {
      for (uint32_t slot = first_slot(grid, column, row, lens);
           slot < first_slot(grid, column + 1, row, lens); ++slot) {
        const uint32_t pixel = pixel_in(grid, slot, lens);
        const Sample s = sample_of(grid, column, row, pixel, lens);
        const Key key = key_at(draw, triangle, index, s);
        if (key < keys[pixel] && !is_discarded(uniforms, draw, pixel, s, key)) keys[pixel] = key;
      }
    }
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

void raster(const Uniforms& uniforms, const PointStyle& style, std::span<const Draw> draws,
            std::span<const Submesh> submeshes, Key* keys) {
  for (const Draw& draw : draws) {
    Key* view_keys = keys + size_t{draw.view} * uniforms.grid.pixel_count();
    const MeshArrays& mesh = uniforms.meshes[draw.mesh];
    const std::vector<uint32_t>& chosen = submeshes[draw.submesh].triangles;
    for (uint32_t i = 0; !draw.points && i < (chosen.empty() ? mesh.triangles.size : chosen.size()); ++i)
      draw_triangle(uniforms, draw, chosen.empty() ? i : chosen[i], view_keys);
    for (uint32_t i = 0; draw.makes_point_fragments() && i < mesh.positions.size; ++i)
      draw_point(uniforms, draw, style, i, view_keys);
  }
}

}  // namespace rastrum::reference
