#include "cuda/pipeline.hpp"

#include "cuda/scan.hpp"
#include "runtime/parallel.hpp"

namespace rastrum::cuda {
namespace {

HiZLevel reserve_level(Scratch& memory, const Batch& batch, int bits) {
  const std::size_t columns = divide_up(batch.grid().columns, 1 << bits),
                    rows = divide_up(batch.grid().rows, 1 << bits);
  return {memory.reserve<std::int32_t>(columns * rows * batch.view_count()),
          static_cast<std::int32_t>(columns), static_cast<std::int32_t>(rows), bits};
}

/// Where wave `wave` of `waves` starts among the sorted items, in 65536ths. The nearest waves are the
/// smallest: they only have to put up the occluders.
std::uint32_t wave_start(int wave, int waves) { return 65536U * wave * (wave + 1) / (waves * (waves + 1)); }

}  // namespace

Work Pipeline::begin(const Batch& batch, const Pass& pass, const Schedule& schedule) {
  Work work{};
  work.uniforms = device_scene_.uniforms_of(batch, pass);
  work.uniforms.views = schedule.views;
  work.uniforms.draws = schedule.draws;
  work.keys = keys_.reserve<Key>(batch.pixel_count());
  work.view_count = batch.view_count();
  work.fine = reserve_level(fine_, batch, CudaTuning::fine_bits);
  work.coarse = reserve_level(coarse_, batch, CudaTuning::coarse_bits);
  work.culling = tuning_.culling;
  work.direct_cells = std::min(tuning_.cuda.direct_cells, CudaTuning::largest_direct_cells);
  work.tile_bits = tuning_.cuda.tile_bits;
  return work;
}

Queues Pipeline::reserve_queues(const Assignment& assignment) {
  const std::size_t items = std::min<std::uint64_t>(assignment.item_count, tuning_.cuda.meshlet_queue);
  const std::size_t triangles =
      std::min<std::uint64_t>(assignment.triangle_count, tuning_.cuda.triangle_queue);
  const std::size_t blocks = std::min(divide_up(items, on_.block), std::size_t{8} * on_.multiprocessors);
  return {counters_.reserve<Counters>(1),
          buckets_.reserve<std::uint8_t>(items),
          bucket_counts_.reserve<std::uint32_t>(blocks * CudaTuning::depth_buckets),
          bucket_starts_.reserve<std::uint64_t>(blocks * CudaTuning::depth_buckets),
          sorted_.reserve<Item>(items),
          visible_.reserve<Item>(items),
          leftover_.reserve<Item>(items),
          triangles_.reserve<QueuedTriangle>(triangles),
          tile_counts_.reserve<std::uint32_t>(triangles),
          tile_starts_.reserve<std::uint64_t>(triangles),
          static_cast<std::uint32_t>(triangles),
          static_cast<std::uint32_t>(blocks)};
}

void Pipeline::draw_wave(const Work& work, std::uint32_t items, std::uint32_t from, std::uint32_t to,
                         Timeline& timeline) {
  const Queues& q = work.queues;
  timeline.stage("cull", on_.stream, [&] {
    check(cudaMemsetAsync(q.counters, 0, sizeof(Counters), on_.stream), "emptying the queues");
    select_items(on_, work, items, from, to);
  });
  timeline.stage("raster", on_.stream, [&] { raster_meshlets(on_, work, items); });
  timeline.stage("clip and bin", on_.stream, [&] {
    clip_triangles(on_, work, items);
    scan_counts(on_.stream, scan_, q.tile_counts, q.triangle_capacity, &q.counters->triangles, q.tile_starts);
  });
  timeline.stage("tiles", on_.stream, [&] { draw_tiles(on_, work); });
}

void Pipeline::draw_round(Work& work, const Round& round, bool& has_drawn, Timeline& timeline) {
  const Queues& q = work.queues;
  timeline.stage("cull", on_.stream, [&] {
    cull_items(on_, work, round);
    scan_counts(on_.stream, scan_, q.bucket_counts, q.cull_blocks * CudaTuning::depth_buckets, nullptr,
                q.bucket_starts);
    sort_items(on_, work, round);
  });
  const bool occludes = tuning_.culling && round.item_count >= tuning_.cuda.wave_meshlets;
  const int waves = occludes ? tuning_.cuda.waves : 1;
  for (int wave = 0; wave < waves; ++wave) {
    if (occludes && has_drawn) {
      timeline.stage("pyramid", on_.stream, [&] { build_hiz(on_, work); });
      work.has_hiz = true;
    }
    draw_wave(work, round.item_count, wave_start(wave, waves), wave_start(wave + 1, waves), timeline);
    has_drawn = true;
  }
}

void Pipeline::draw_cloud(const Work& work, const Batch& batch, std::uint32_t draw, std::uint32_t mesh) {
  const rules::Optics& optics = batch.samples->optics;
  if (!device_scene_.positions(mesh).empty())
    return draw_points(on_, work, optics, draw, device_scene_.positions(mesh), 0);
  const rules::Array<rules::Vec3> points = scene_.meshes()[mesh].positions;
  const std::size_t step =
      std::max<std::size_t>(staging_.piece_bytes() / padded(sizeof(rules::Vec3)) * 10, 1);
  for (std::size_t first = 0; first < points.size; first += step) {
    const std::span piece(&points[first], std::min(step, points.size - first));
    staging_.stream_in(std::array{std::as_bytes(piece)}, [&](const std::byte* device) {
      draw_points(on_, work, optics, draw, {reinterpret_cast<const rules::Vec3*>(device), piece.size()},
                  static_cast<std::uint32_t>(first));
    });
  }
}

Work Pipeline::draw(const Batch& batch, const Pass& pass, const Schedule& schedule, Timeline& timeline) {
  Work work = begin(batch, pass, schedule);
  timeline.stage("clear", on_.stream, [&] { clear_keys(on_, work); });
  bool has_drawn = false;
  for (const Assignment& a : schedule.assignments) {
    work.queues = reserve_queues(a);
    store_.use(a.piece, [&](const Geometry& geometry) {
      work.geometry = geometry;
      const std::uint64_t capacity = tuning_.cuda.meshlet_queue;
      for (std::uint64_t first = 0; first < a.item_count; first += capacity) {
        const auto count = static_cast<std::uint32_t>(std::min(capacity, a.item_count - first));
        draw_round(work, {a.parts, a.part_count, first, count}, has_drawn, timeline);
      }
    });
  }
  for (std::uint32_t d = 0; d < batch.draws.size(); ++d) {
    if (batch.draws[d].points)
      timeline.stage("points", on_.stream, [&] { draw_cloud(work, batch, d, batch.draws[d].mesh); });
  }
  return work;
}

}  // namespace rastrum::cuda
