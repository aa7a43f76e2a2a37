#include "mpi/sort_last.hpp"

#include <algorithm>

#include "mpi/shared_normals.hpp"
#include "shade/cpu/resolve.hpp"
#include "shade/passes.hpp"

namespace rastrum::mpi {
namespace {

/// This rank's draw whose triangle or point a key names, or null.
const rules::Draw* own_draw_of(const rules::Uniforms& uniforms, std::size_t pixel, rules::Key key) {
  const rules::View& view = uniforms.views[0];
  if (key == rules::empty_key || view.draw_count == 0) return nullptr;
  const std::int32_t cube_face = uniforms.grid.cube_face_at(pixel);
  const rules::Draw& draw = draw_of(uniforms, view, cube_face, rules::id_of(key));
  return draw.cube_face == cube_face && rules::id_of(key) - draw.first_id < draw.element_count ? &draw
                                                                                               : nullptr;
}

}  // namespace

void SortLast::share_normals(SceneData& scene) const {
  for (const std::size_t instance : portion_.cut_instances) {
    const auto origin = std::ranges::find(portion_.origins, instance, &Origin::instance);
    const bool has_part = origin != portion_.origins.end();
    const std::size_t mesh = has_part ? portion_.held.instances()[origin - portion_.origins.begin()].mesh : 0;
    const rules::MeshArrays part = has_part ? scene.meshes()[mesh] : rules::MeshArrays{};
    if (world_.reduced<std::uint32_t>(lacks_normals(part) ? 1 : 0, MPI_MAX) == 0) continue;
    SmoothNormals normals = compute_shared_normals(world_, part);
    if (has_part) scene.set_smooth_normals(mesh, std::move(normals));
  }
}

void SortLast::prepare(SceneData& scene) {
  if (wants_normals_) share_normals(scene);
  has_translucent_ = world_.reduced<std::uint32_t>(scene.has_translucent() ? 1 : 0, MPI_MAX) != 0;
}

void SortLast::renumber(Batch& batch) {
  for (rules::Draw& draw : batch.draws) {
    const Origin& origin = portion_.origins[draw.instance];
    draw.first_id = origin.first_id;
    draw.instance = static_cast<std::int32_t>(origin.instance);
  }
  batch.composites = shows_through_ && has_translucent_;
  rules::View& view = batch.views[0];
  view.nearest = world_.reduced(view.nearest, MPI_MIN);
  view.farthest = world_.reduced(view.farthest, MPI_MAX);
}

/// Every other pixel is left at zero, so that the ranks' layers can be or-ed. One that shows nothing is the
/// leader's.
void SortLast::resolve_own(const rules::Uniforms& uniforms, const rules::Targets& targets,
                           const rules::Key* keys) const {
  const rules::Grid& grid = uniforms.grid;
  const auto width = static_cast<std::size_t>(grid.width);
  parallel_runs(grid.height, grain::rows, [&](std::size_t top, std::size_t bottom) {
    // Shade the band as if the other ranks' pixels showed nothing.
    const std::size_t first = top * width, count = (bottom - top) * width;
    std::vector<const rules::Draw*> draws(count);
    const Buffer<rules::Key> shown(count);
    for (int row = static_cast<int>(top), i = 0; row < static_cast<int>(bottom); ++row) {
      for (int column = 0; column < grid.width; ++column, ++i) {
        draws[i] = own_draw_of(uniforms, first + i, keys[first + i]);
        shown[i] = draws[i] != nullptr ? shown_key(uniforms, uniforms.views[0], keys, column, row)
                                       : rules::empty_key;
      }
    }
    cpu::resolve_pixels(
        uniforms, targets,
        {0, {0, static_cast<int>(top), grid.width, static_cast<int>(bottom)}, shown.data(), width});
    // Take the background out of those again.
    for_each_layer([&](const auto& row) {
      auto* layer = targets.*row.target;
      for (std::size_t i = 0; layer != nullptr && i < count; ++i) {
        if (draws[i] == nullptr && !(keys[first + i] == rules::empty_key && world_.leads()))
          layer[first + i] = {};
      }
    });
    // Ids count from the start of the whole mesh, and not of this rank's part.
    for (std::size_t i = 0; targets.ids != nullptr && i < count; ++i) {
      if (shown[i] == rules::empty_key) continue;
      const auto origin =
          std::ranges::lower_bound(portion_.origins, draws[i]->instance, {}, &Origin::instance);
      targets.ids[first + i] += static_cast<std::int32_t>(origin->first_element);
    }
  });
}

void SortLast::gather(const Batch& batch, const Output& output, rules::ColorSum* sums) const {
  const std::size_t pixels = batch.pixel_count();
  for (std::size_t i = 0; i < layer_count; ++i) {
    if (output.layers[i] && (sums == nullptr || layer_at(i) != Layer::color))
      world_.join_on_leader({static_cast<std::byte*>(output.layers[i].get()), pixels * layer_pixel_bytes[i]});
  }
  if (sums == nullptr) return;
  world_.reduce(std::span(&sums->r, 4 * pixels), MPI_SUM, false);
  auto* colors = static_cast<rules::Rgba*>(output.layers[index_of(Layer::color)].get());
  for (std::size_t p = 0; world_.leads() && p < pixels; ++p)
    colors[p] = rules::rgba_of(
        blend(color_tables(), sums[p], batch.passes.back().sample_count, batch.style.background));
}

Output SortLast::draw(const SceneData& scene, const Batch& batch, HostKeys& keys, BufferPool& pool) {
  assert(batch.view_count() == 1);
  std::optional<Timed> timed(std::in_place, times_.drawing);
  Output output = borrow_output(pool, batch);
  const auto sums = borrow_sums(pool, batch);
  const std::size_t pixels = batch.pixel_count();
  const auto merge = [&](auto values, MPI_Op operation) {
    world_.meet();  // waiting for the slowest rank is part of drawing
    timed.emplace(times_.merging);
    world_.reduce(values, operation);
    timed.emplace(times_.drawing);
  };
  const auto rasterize = [&](const DrawList& list, const RasterPass& pass, rules::Key* drawn) {
    keys.rasterize(list, pass, drawn);
    merge(std::span(drawn, pixels), MPI_MIN);
  };
  const auto shade = [&](const Pass& pass, rules::Targets targets, const rules::Key* drawn) {
    // The colour samples are blended once their sums have been gathered.
    if (targets.sums != nullptr) targets.color = nullptr;
    // Every rank composites every layer, since all must agree on the next.
    const auto words = [&](rules::Vec3* layer) {
      return std::span(reinterpret_cast<std::uint32_t*>(layer), 3 * pixels);
    };
    const auto shared = targets.through == nullptr ? std::vector<rules::Vec3*>()
                                                   : std::vector{targets.light, targets.through};
    for (rules::Vec3* layer : shared) std::ranges::fill(words(layer), 0);
    resolve_own(host_uniforms(scene, batch, pass), targets, drawn);
    for (rules::Vec3* layer : shared) merge(words(layer), MPI_BOR);
  };
  draw_passes(batch, output, sums.get(), {pool, rasterize, shade, cpu::composite});
  world_.meet();
  timed.emplace(times_.merging);
  gather(batch, output, batch.composites ? nullptr : sums.get());
  ++times_.views;
  return output;
}

}  // namespace rastrum::mpi
