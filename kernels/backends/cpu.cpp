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
  CpuBackend(const SceneData& scene, const Tuning& tuning)
      : scene_(scene), tuning_(tuning), clouds_(scene.meshes().size()) {
    prepare();
    parallel_for(clouds_.size(), [&](std::size_t mesh) {
      if (scene.meshes()[mesh].triangles.empty()) prepare_cloud(mesh);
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

  void draw_keys(const Batch& batch, const Pass& pass, rules::Key* keys) override {
    draw_tiles(batch, {&pass, 1}, {}, keys);
    if (has_points(batch)) draw_clouds(batch, pass, keys);
  }

  void draw_listed(const Batch& batch, rules::Key* keys) override {
    cpu::draw_listed({host_uniforms(scene_, batch, {}), &meshlets_, bvhs_.data(), tuning_.culling, &slots_},
                     batch.draws, keys);
  }

  void positions_changed(std::size_t mesh) override {
    if (PointCloud& cloud = clouds_[mesh]; !cloud.bvh.nodes.empty()) {
      refit_point_meshlets(cloud.meshlets, scene_.meshes()[mesh].positions);
      cloud.bvh = build_bvh(cloud.meshlets, 0);
    }
    for (auto [submesh, end] = scene_.submeshes_of(mesh); submesh != end; ++submesh) {
      if (!refit_meshlets(meshlets_, submesh, scene_.meshes()[mesh])) return prepare();
      bvhs_[submesh] = build_bvh(meshlets_, submesh);
    }
  }

  std::size_t prepared_bytes() const override {
    std::size_t bytes = meshlets_.bytes();
    for (const Bvh& bvh : bvhs_) bytes += bvh.bytes();
    for (const PointCloud& cloud : clouds_) bytes += cloud.meshlets.bytes() + cloud.bvh.bytes();
    return bytes;
  }

 private:
  static bool has_points(const Batch& batch) {
    return std::ranges::any_of(batch.draws, &rules::Draw::points);
  }

  /// They do, unless a pixel depends on more than its own tile.
  static bool resolves_in_tiles(const Batch& batch) { return !batch.style.wireframe && !has_points(batch); }

  void prepare() {
    Meshlets meshlets =
        build_meshlets(scene_.meshes(), scene_.submeshes(), tuning_.cpu.meshlet, tuning_.chunk_triangles);
    std::vector<Bvh> bvhs(scene_.submeshes().size());
    parallel_for(bvhs.size(), [&](std::size_t submesh) { bvhs[submesh] = build_bvh(meshlets, submesh); });
    meshlets_ = std::move(meshlets);
    bvhs_ = std::move(bvhs);
  }

  /// A mesh that has triangles waits until its vertices are drawn.
  void prepare_cloud(std::size_t mesh) {
    const rules::Array<rules::Vec3> points = scene_.meshes()[mesh].positions;
    if (points.empty() || !clouds_[mesh].bvh.nodes.empty()) return;
    clouds_[mesh].meshlets = build_point_meshlets(points, CpuTuning::point_meshlet, tuning_.chunk_triangles);
    clouds_[mesh].bvh = build_bvh(clouds_[mesh].meshlets, 0);
  }

  void draw_clouds(const Batch& batch, const Pass& pass, rules::Key* keys) {
    const rules::Uniforms uniforms = host_uniforms(scene_, batch, pass);
    for (const rules::Draw& draw : batch.draws) {
      if (draw.points) prepare_cloud(draw.mesh);
    }
    parallel_for(batch.draws.size(), [&](std::size_t d) {
      const rules::Draw& draw = batch.draws[d];
      if (draw.makes_point_fragments())
        draw_points(clouds_[draw.mesh], draw, uniforms, batch.point_style,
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

  void draw_tiles(const Batch& batch, std::span<const Pass> passes, const rules::Targets& targets,
                  rules::Key* keys) {
    const SamplePattern pattern = pattern_of(passes);
    const Bins bins = bin_instances(scene_, batch, pattern, tuning_);
    const TileContext context{host_uniforms(scene_, batch, passes[0]),
                              batch.samples.get(),
                              &pattern,
                              &meshlets_,
                              bvhs_.data(),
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

  const SceneData& scene_;
  Tuning tuning_;
  std::vector<PointCloud> clouds_;
  Meshlets meshlets_;
  std::vector<Bvh> bvhs_;
  std::vector<ThreadWorkspace> workspaces_;
  SlotTables slots_;
  BufferPool pool_{allocate_host};
  std::unique_ptr<ComputeDevice> device_ = make_cpu_device();
};

}  // namespace

std::unique_ptr<Backend> make_backend(const SceneData& scene, const Tuning& tuning) {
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
