#include "raster/cpu/rasterizer.hpp"

#include <algorithm>

#include "raster/cpu/points.hpp"

namespace rastrum::cpu {
namespace {

/// Copies a tile's keys to their place among those of all views.
void store_tile(const rules::Grid& grid, const KeyRect& rect, rules::Key* keys) {
  const auto [left, top, right, bottom] = rect.pixels;
  for (int row = top; row < bottom; ++row) {
    rules::Key* to = keys + pixel_index(grid, rect.view, left, row);
    if (rect.keys == nullptr) {
      std::fill_n(to, right - left, rules::empty_key);
    } else {
      // Within a tile, a pixel that peeling has finished has the key 0.
      const rules::Key* from = rect.keys + (row - top) * rect.stride;
      std::replace_copy(from, from + (right - left), to, rules::Key{0}, rules::empty_key);
    }
  }
}

void gather_tile(TileContext plain, const Gathering& gathering, const Tile& tile, Workspace& workspace) {
  TileContext context = plain;
  context.layers = &workspace.layers;
  context.uniforms.style.blend_cutoff = gathering.least_through;
  const std::size_t touched = workspace.layers.touched_tiles();
  draw_tile(context, tile, workspace);
  plain.consume = &gathering.consume_plain;
  if (gathering.consume_plain && workspace.layers.touched_tiles() != touched)
    draw_tile(plain, tile, workspace);
}

}  // namespace

void Rasterizer::rasterize(SceneData& scene, const DrawList& list, const RasterPass& pass, rules::Key* keys) {
  assert(!pass.continues || pass.peeled != nullptr);
  const rules::Uniforms uniforms = host_uniforms(scene, list, pass);
  if (list.samples->listed_screen)
    return draw_listed({uniforms, &scene, tuning_.culling, &slots_}, list.draws, keys);
  const SamplePattern pattern = pattern_of({pass.shift});
  const TileConsumer store = [&](const KeyRect& rect) {
    if (rect.keys != nullptr || !pass.continues) store_tile(uniforms.grid, rect, keys);
  };
  draw_tiles(scene, list,
             {.uniforms = uniforms,
              .pattern = &pattern,
              .start = pass.continues ? keys : nullptr,
              .consume = &store});
  draw_clouds(scene, list, uniforms, keys);
}

void Rasterizer::rasterize(const SceneData& scene, const DrawList& list, const SamplePattern& pattern,
                           const TileConsumer& consume, const Gathering* gathering) {
  assert(!list.samples->listed_screen && std::ranges::none_of(list.draws, &rules::Draw::points));
  const RasterPass first{{pattern.shift_x[0][0], pattern.shift_y[0][0]}};
  draw_tiles(scene, list,
             {.uniforms = host_uniforms(scene, list, first), .pattern = &pattern, .consume = &consume},
             gathering);
}

void Rasterizer::rasterize(const ClipList& list, const TileConsumer& consume) {
  // Sort the triangles into their tiles.
  const std::uint32_t tiles = ClipTiling(list.in.space.images).count();
  triangle_bins_.reset(tiles);
  parallel_for(list.view_count(), [&](std::size_t view) {
    const TriangleRange all = list.range_of(view);
    parallel_runs(all.count, grain::heavy_items, [&](std::uint32_t begin, std::uint32_t end) {
      bin_triangles(list.in, view, {all.first + begin, end - begin}, triangle_bins_.writer());
    });
  });
  // Draw each tile on one thread.
  const TileContext context{.uniforms = list.uniforms(), .tuning = &tuning_, .consume = &consume};
  workspaces_.resize(worker_count());
  parallel_for(tiles, [&](std::size_t tile) {
    draw_clip_tile(context, list.in, triangle_bins_, tile, workspaces_.at(worker_index()).own);
  });
}

void Rasterizer::draw_tiles(const SceneData& scene, const DrawList& list, TileContext context,
                            const Gathering* gathering) {
  context.samples = list.samples.get();
  context.scene = &scene;
  context.tuning = &tuning_;
  const Bins bins = bin_instances(scene, list, *context.pattern, tuning_);
  workspaces_.resize(worker_count());
  parallel_for(bins.tiles.size(), [&](std::size_t i) {
    Workspace& workspace = workspaces_.at(worker_index()).own;
    gathering != nullptr ? gather_tile(context, *gathering, bins.tiles[i], workspace)
                         : draw_tile(context, bins.tiles[i], workspace);
  });
}

void Rasterizer::draw_clouds(SceneData& scene, const DrawList& list, const rules::Uniforms& uniforms,
                             rules::Key* keys) const {
  std::vector<const rules::Draw*> clouds;
  for (const rules::Draw& draw : list.draws) {
    if (!draw.makes_point_fragments()) continue;
    scene.require_cloud(draw.mesh);
    clouds.push_back(&draw);
  }
  parallel_for(clouds.size(), [&](std::size_t i) {
    const rules::Draw& draw = *clouds[i];
    for (const MeshletTree& tree : scene.cloud(draw.mesh))
      draw_points(tree, draw, uniforms, list.point_style, tuning_.culling && !uniforms.grid.is_wide(),
                  keys + pixel_index(uniforms.grid, draw.view, 0, 0));
  });
}

}  // namespace rastrum::cpu
