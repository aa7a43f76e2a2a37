#include "backends/cpu.hpp"

#include <algorithm>

#include "backends/host_devices.hpp"
#include "device/parallel.hpp"
#include "raster/cpu/rasterizer.hpp"
#include "raster/samples.hpp"
#include "shade/cpu/compositor.hpp"
#include "shade/cpu/groups.hpp"
#include "shade/cpu/resolve.hpp"
#include "shade/passes.hpp"

namespace rastrum::cpu {
namespace {

/// A tile can be shaded by itself, unless its pixels depend on those around it, on surfaces that are peeled
/// off, or on points, which belong to no tile.
bool resolves_in_tiles(const Batch& batch) {
  return batch.peel == 0 && !batch.style.wireframe && std::ranges::none_of(batch.draws, &rules::Draw::points);
}

class CpuBackend final : public Backend {
 public:
  CpuBackend(SceneData& scene, const Tuning& tuning)
      : scene_(scene), device_(make_cpu_device(tuning)), rasterizer_(tuning) {
    scene.require_geometry();
    // A mesh that has triangles becomes a cloud only when its vertices are drawn.
    parallel_for(scene.meshes().size(), [&](std::size_t mesh) {
      if (scene.meshes()[mesh].triangles.empty()) scene.require_cloud(mesh);
    });
  }

  ComputeDevice& device() override { return *device_; }
  BufferPool& frame_pool(Memory /*memory*/) override { return pool_; }

  /// Triangles need no cells: each tile finds its own samples.
  Samples sample_lens(const Region& region, const rules::Optics& optics, bool cells) override {
    Samples samples = lens_samples(region, optics, &pool_);
    if (cells) sort_into_cells(*device_, samples);
    return samples;
  }

  void rasterize(const DrawList& list, const RasterPass& pass, rules::Key* keys) override {
    rasterizer_.rasterize(scene_, list, pass, keys);
  }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* /*times*/) override {
    return deferred([&] {
      return resolves_in_tiles(batch) ? draw_in_tiles(batch) : resolve_on_host(keys_, scene_, batch, pool_);
    });
  }

 private:
  Output draw_in_tiles(const Batch& batch) {
    Output output = borrow_output(pool_, batch);
    // All colour samples are drawn at once, except for the picture of depth, which has a colour for each
    // sample and not for each triangle.
    const bool multisampled = batch.style.shading != rules::ShadingMode::depth;
    const auto sums = multisampled ? nullptr : borrow_sums(pool_, batch);
    for (std::span passes(batch.passes); !passes.empty();) {
      const auto together = passes.first(multisampled ? passes[0].sample_count : 1);
      draw_together(batch, together, targets_of(together.back(), output, sums.get()));
      passes = passes.subspan(together.size());
    }
    return output;
  }

  void draw_together(const Batch& batch, std::span<const Pass> passes, const rules::Targets& targets) {
    assert(resolves_in_tiles(batch) && !passes.empty());
    std::vector<rules::Sample> shifts;
    for (const Pass& pass : passes) shifts.push_back(pass.shift);
    const SamplePattern pattern = pattern_of(shifts);
    const rules::Uniforms uniforms = host_uniforms(scene_, batch, passes[0]);
    scratch_.resize(worker_count());
    const TileConsumer shade = [&](const KeyRect& tile) {
      Scratch& scratch = scratch_.at(worker_index());
      pattern.count == 1 || tile.keys == nullptr
          ? resolve_pixels(uniforms, targets, tile)
          : resolve_samples(uniforms, targets, tile, pattern, scratch.sums);
      if (tile.layers != nullptr) scratch.compositor.composite(uniforms, tile, pattern.count, targets.color);
    };
    if (!batch.composites || targets.color == nullptr)
      return rasterizer_.rasterize(scene_, batch, pattern, shade);
    // Only the colour is composited. The other layers show the nearest surface from the batch's own cutoff.
    rules::Targets others = targets;
    others.color = nullptr;
    Gathering gathering{rules::least_through};
    if (passes.back().layers != Layer::color)
      gathering.consume_plain = [&](const KeyRect& tile) { resolve_pixels(uniforms, others, tile); };
    rasterizer_.rasterize(scene_, batch, pattern, shade, &gathering);
  }

  /// One thread's, on cache lines of its own.
  struct alignas(64) Scratch {
    Buffer<rules::ColorSum> sums;
    TileCompositor compositor;
  };

  SceneData& scene_;
  std::unique_ptr<ComputeDevice> device_;
  Rasterizer rasterizer_;
  HostKeys keys_{*this};
  std::vector<Scratch> scratch_;
  BufferPool pool_{allocate_host};
};

}  // namespace

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning) {
  return std::make_unique<CpuBackend>(scene, tuning);
}

Output resolve_on_host(HostKeys& keys, const SceneData& scene, const Batch& batch, BufferPool& pool) {
  Output output = borrow_output(pool, batch);
  const auto draw = [&](const DrawList& chosen, const RasterPass& pass, rules::Key* drawn) {
    keys.rasterize(chosen, pass, drawn);
  };
  const auto shade = [&](const Pass& pass, const rules::Targets& targets, const rules::Key* drawn) {
    if (batch.has_groups) return resolve_groups(scene, batch, pass, targets, drawn);
    resolve(host_uniforms(scene, batch, pass), targets, drawn, batch.view_count());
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
