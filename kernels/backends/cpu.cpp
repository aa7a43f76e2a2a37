#include "backends/cpu.hpp"

#include <algorithm>
#include <atomic>

#include "backends/host_devices.hpp"
#include "device/parallel.hpp"
#include "raster/cpu/listed.hpp"
#include "raster/cpu/points.hpp"
#include "raster/cpu/tile.hpp"
#include "raster/samples.hpp"
#include "shade/passes.hpp"

namespace rastrum::cpu {
namespace {

class CpuBackend final : public Backend {
 public:
  CpuBackend(SceneData& scene, const Tuning& tuning) : scene_(scene), tuning_(tuning) {
    scene.require_geometry();
    // A mesh that has triangles becomes a cloud only when its vertices are drawn.
    parallel_for(scene.meshes().size(), [&](std::size_t mesh) {
      if (scene.meshes()[mesh].triangles.empty()) scene.require_cloud(mesh);
    });
  }

  BufferPool& frame_pool(Memory /*memory*/) override { return pool_; }
  ComputeDevice& device() override { return *device_; }

  /// Triangles need no cells: each tile finds its own samples.
  Samples sample_lens(Size size, const rules::Optics& optics, bool cells) override {
    Samples samples = lens_samples(size, optics, &pool_);
    if (cells) sort_into_cells(*device_, samples);
    return samples;
  }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* /*times*/) override {
    return deferred([&] {
      if (batch.is_layered()) return resolve_on_host(*this, scene_, batch, pool_);
      Output output = borrow_output(pool_, batch);
      // The picture of depth has a colour for each sample, not for each triangle.
      const bool multisampled = resolves_in_tiles(batch) && batch.style.shading != rules::ShadingMode::depth;
      const auto sums = multisampled ? nullptr : borrow_sums(pool_, batch);
      for (std::span passes(batch.passes); !passes.empty();) {
        const auto together = passes.first(multisampled ? passes[0].sample_count : 1);
        draw(batch, together, targets_of(together.back(), output, sums.get()));
        passes = passes.subspan(together.size());
      }
      return output;
    });
  }

  void draw_keys(const DrawList& batch, const RasterPass& pass, rules::Key* keys) override {
    const Pass whole{pass};
    draw_tiles(batch, {&whole, 1}, {}, keys);
    if (has_points(batch)) draw_clouds(batch, pass, keys);
  }

  void draw_listed(const DrawList& batch, rules::Key* keys) override {
    cpu::draw_listed({host_uniforms(scene_, batch, {}), &scene_.geometry(), tuning_.culling, &slots_},
                     batch.draws, keys);
  }

 private:
  static bool has_points(const DrawList& batch) {
    return std::ranges::any_of(batch.draws, &rules::Draw::points);
  }

  /// They do, unless a pixel depends on more than its own tile.
  static bool resolves_in_tiles(const Batch& batch) { return !batch.style.wireframe && !has_points(batch); }

  void draw_clouds(const DrawList& batch, const RasterPass& pass, rules::Key* keys) {
    const rules::Uniforms uniforms = host_uniforms(scene_, batch, pass);
    for (const rules::Draw& draw : batch.draws) {
      if (draw.points) scene_.require_cloud(draw.mesh);
    }
    parallel_for(batch.draws.size(), [&](std::size_t d) {
      const rules::Draw& draw = batch.draws[d];
      if (draw.makes_point_fragments())
        draw_points(scene_.cloud(draw.mesh), draw, uniforms, batch.point_style,
                    tuning_.culling && !uniforms.grid.is_wide(),
                    keys + pixel_index(uniforms.grid, draw.view, 0, 0));
    });
  }

  /// One pass, or all colour samples at once.
  void draw(const Batch& batch, std::span<const Pass> passes, const rules::Targets& targets) {
    if (resolves_in_tiles(batch)) return draw_tiles(batch, passes, targets, nullptr);
    const auto keys = borrow_keys(pool_, batch);
    draw_keys(batch, passes[0], keys.get());
    resolve(host_uniforms(scene_, batch, passes[0]), targets, keys.get(), batch.view_count());
  }

  void draw_tiles(const DrawList& batch, std::span<const Pass> passes, const rules::Targets& targets,
                  rules::Key* keys) {
    std::vector<rules::Sample> shifts;
    for (const Pass& pass : passes) shifts.push_back(pass.shift);
    const SamplePattern pattern = pattern_of(shifts);
    const Bins bins = bin_instances(scene_, batch, pattern, tuning_);
    const TileContext context{host_uniforms(scene_, batch, passes[0]),
                              batch.samples.get(),
                              &pattern,
                              &scene_.geometry(),
                              &tuning_,
                              targets,
                              keys,
                              passes[0].continues};
    workspaces_.resize(worker_count());
    parallel_for(bins.tiles.size(), [&](std::size_t i) {
      draw_tile(context, bins.tiles[i], workspaces_.at(worker_index()).own);
    });
  }

  /// On a cache line of its own.
  struct alignas(64) ThreadWorkspace {
    Workspace own;
  };

  SceneData& scene_;
  Tuning tuning_;
  std::vector<ThreadWorkspace> workspaces_;
  SlotTables slots_;
  BufferPool pool_{allocate_host};
  std::unique_ptr<ComputeDevice> device_ = make_cpu_device();
};

}  // namespace

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning) {
  return std::make_unique<CpuBackend>(scene, tuning);
}

bool composite(const rules::Compositing& state) {
  std::atomic<bool> goes_on = false;
  parallel_runs(state.pixel_count, grain::heavy_items, [&](std::size_t begin, std::size_t end) {
    const rules::ColorTables& tables = color_tables();
    const rules::Compositing own = state;
    bool any = false;
    for (std::size_t pixel = begin; pixel < end; ++pixel) any = composite_pixel(tables, own, pixel) || any;
    if (any) goes_on = true;
  });
  return goes_on;
}

Output resolve_on_host(Backend& backend, const SceneData& scene, const Batch& batch, BufferPool& pool) {
  Output output = borrow_output(pool, batch);
  const auto draw = [&](const Batch& chosen, const Pass& pass, rules::Key* keys) {
    backend.draw_keys(chosen, pass, keys);
  };
  const auto shade = [&](const Pass& pass, const rules::Targets& targets, const rules::Key* keys) {
    resolve(host_uniforms(scene, batch, pass), targets, keys, batch.view_count());
  };
  draw_passes(batch, output, borrow_sums(pool, batch).get(), {pool, draw, shade, composite});
  return output;
}

DeviceInfo describe() {
  const int threads = worker_count();
  return {Device::cpu(), true,
          std::to_string(threads) + (threads == 1 ? " thread, " : " threads, ") + simd_target_name()};
}

}  // namespace rastrum::cpu
