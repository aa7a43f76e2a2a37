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
    if (!refit_clusters(clusters_, mesh, scene_.meshes()[mesh])) return prepare();
    hierarchies_[mesh] = build_hierarchy(clusters_, mesh);
  }

  std::size_t prepared_bytes() const override {
    std::size_t bytes = clusters_.bytes();
    for (const Hierarchy& h : hierarchies_)
      bytes += h.nodes.size() * sizeof(Node) + h.clusters.size() * sizeof(Cluster);
    return bytes;
  }

 private:
  static bool has_points(const Pass& pass) { return std::ranges::any_of(pass.draws, &rules::Draw::points); }

  void prepare() {
    Clusters clusters = build_clusters(scene_.meshes(), tuning_.cpu.cluster, tuning_.chunk_triangles);
    std::vector<Hierarchy> hierarchies(scene_.meshes().size());
    parallel_for(hierarchies.size(),
                 [&](std::size_t mesh) { hierarchies[mesh] = build_hierarchy(clusters, mesh); });
    clusters_ = std::move(clusters);
    hierarchies_ = std::move(hierarchies);
  }

  /// Tiles resolve themselves, unless a pixel depends on more than its own tile.
  void draw(const Batch& batch, const Pass& pass, const rules::Targets& targets) {
    if (!batch.grid().has_lens() && !batch.style.wireframe && !has_points(pass))
      return draw_tiles(batch, pass, targets, nullptr);
    const auto keys = borrow_keys(pool_, batch);
    draw_keys(batch, pass, keys.get());
    resolve(host_stage(scene_, batch, pass), targets, keys.get(), batch.view_count);
  }

  void draw_tiles(const Batch& batch, const Pass& pass, const rules::Targets& targets, rules::Key* keys) {
    const Bins bins = bin_instances(scene_, batch.grid(), pass, tuning_);
    const Job job{host_stage(scene_, batch, pass), &clusters_, hierarchies_.data(), &tuning_, targets, keys};
    workspaces_.resize(team_size());
    parallel_for(bins.tiles.size(),
                 [&](std::size_t i) { draw_tile(job, bins.tiles[i], workspaces_.at(team_index()).own); });
  }

  /// On a cache line of its own.
  struct alignas(64) ThreadWorkspace {
    Workspace own;
  };

  const SceneData& scene_;
  Tuning tuning_;
  Clusters clusters_;
  std::vector<Hierarchy> hierarchies_;
  std::vector<ThreadWorkspace> workspaces_;
  Pool pool_{allocate_host};
};

}  // namespace

std::unique_ptr<Backend> make_backend(const SceneData& scene, const Tuning& tuning) {
  return std::make_unique<CpuBackend>(scene, tuning);
}

DeviceInfo describe() {
  const int threads = team_size();
  return {Device::cpu(), true,
          std::to_string(threads) + (threads == 1 ? " thread, " : " threads, ") + simd_target_name()};
}

void resolve(const rules::Stage& stage, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views) {
  constexpr int band = 16;
  const std::size_t bands = divide_up(stage.grid.height, band);
  parallel_for(views * bands, [&](std::size_t i) {
    const int first = static_cast<int>(i % bands) * band;
    resolve_rows(stage, targets, keys, static_cast<std::uint32_t>(i / bands), first,
                 std::min(first + band, stage.grid.height));
  });
}

}  // namespace rastrum::cpu
