#include "cpu/backend.hpp"

#include <algorithm>

#include "cpu/dispatch.hpp"
#include "cpu/points.hpp"
#include "runtime/parallel.hpp"

namespace rastrum::cpu {
namespace {

class CpuBackend final : public Backend {
 public:
  CpuBackend(const SceneData& scene, const Tuning& tuning) : scene_(scene), tuning_(tuning) { prepare(); }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* /*times*/) override {
    return deferred([&] {
      Output output = borrow_output(pool_, batch);
      const auto sums = borrow_sums(pool_, batch);
      for (const Pass& pass : batch.passes) draw(batch, pass, targets_of(pass, output, sums.get()));
      return output;
    });
  }

  void draw_keys(const Batch& batch, const Pass& pass, rules::Key* keys) override {
    draw_tiles(batch, pass, {}, keys);
    if (has_points(pass)) draw_points(scene_, *batch.samples, pass, keys);
  }

  void positions_changed(std::size_t mesh) override {
    if (!refit_meshlets(meshlets_, mesh, scene_.meshes()[mesh])) return prepare();
    bvhs_[mesh] = build_bvh(meshlets_, mesh);
  }

  std::size_t prepared_bytes() const override {
    std::size_t bytes = meshlets_.bytes();
    for (const Bvh& h : bvhs_)
      bytes += h.nodes.size() * sizeof(BvhNode) + h.meshlets.size() * sizeof(Meshlet);
    return bytes;
  }

 private:
  static bool has_points(const Pass& pass) { return std::ranges::any_of(pass.draws, &rules::Draw::points); }

  void prepare() {
    Meshlets meshlets = build_meshlets(scene_.meshes(), tuning_.cpu.meshlet, tuning_.chunk_triangles);
    std::vector<Bvh> bvhs(scene_.meshes().size());
    parallel_for(bvhs.size(), [&](std::size_t mesh) { bvhs[mesh] = build_bvh(meshlets, mesh); });
    meshlets_ = std::move(meshlets);
    bvhs_ = std::move(bvhs);
  }

  /// Tiles resolve themselves, unless a pixel depends on more than its own tile.
  void draw(const Batch& batch, const Pass& pass, const rules::Targets& targets) {
    if (!batch.grid().has_lens() && !batch.style.wireframe && !has_points(pass))
      return draw_tiles(batch, pass, targets, nullptr);
    const auto keys = borrow_keys(pool_, batch);
    draw_keys(batch, pass, keys.get());
    resolve(host_uniforms(scene_, batch, pass), targets, keys.get(), batch.view_count);
  }

  void draw_tiles(const Batch& batch, const Pass& pass, const rules::Targets& targets, rules::Key* keys) {
    const Bins bins = bin_instances(scene_, batch.grid(), pass, tuning_);
    const TileContext context{
        host_uniforms(scene_, batch, pass), &meshlets_, bvhs_.data(), &tuning_, targets, keys};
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
  Meshlets meshlets_;
  std::vector<Bvh> bvhs_;
  std::vector<ThreadWorkspace> workspaces_;
  BufferPool pool_{allocate_host};
};

}  // namespace

std::unique_ptr<Backend> make_backend(const SceneData& scene, const Tuning& tuning) {
  return std::make_unique<CpuBackend>(scene, tuning);
}

DeviceInfo describe() {
  const int threads = worker_count();
  return {Device::cpu(), true,
          std::to_string(threads) + (threads == 1 ? " thread, " : " threads, ") + simd_target_name()};
}

void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views) {
  constexpr int band = grain::rows;
  const std::size_t bands = divide_up(uniforms.grid.height, band);
  parallel_for(views * bands, [&](std::size_t i) {
    const int first = static_cast<int>(i % bands) * band;
    resolve_rows(uniforms, targets, keys, static_cast<std::uint32_t>(i / bands), first,
                 std::min(first + band, uniforms.grid.height));
  });
}

}  // namespace rastrum::cpu
