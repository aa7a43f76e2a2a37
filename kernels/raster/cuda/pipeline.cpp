#include "raster/cuda/pipeline.hpp"

#include <algorithm>

#include "device/parallel.hpp"

namespace rastrum::cuda {
namespace {

HiZ reserve_hiz(DeviceArray<std::int32_t>& memory, const DrawList& list) {
  constexpr int side = 1 << CudaTuning::coarse_bits;
  HiZ hiz{nullptr, static_cast<std::uint32_t>(divide_up(list.grid().columns, side)),
          static_cast<std::uint32_t>(divide_up(list.grid().rows, side))};
  hiz.depths = memory.reserve(hiz.level_start(list.view_count(), CudaTuning::fine_bits - 1));
  return hiz;
}

/// Where wave `wave` of `waves` starts among the sorted items, in 65536ths. The nearest waves are the
/// smallest: they only have to put up the occluders.
std::uint32_t wave_start(std::uint32_t wave, std::uint32_t waves) {
  return 65536U * wave * (wave + 1) / (waves * (waves + 1));
}

}  // namespace

Work Pipeline::begin(const DrawList& list, const RasterPass& pass, const Schedule& schedule, Key* keys) {
  Work work{};
  work.uniforms = {grid_of(list, pass),    list.style, schedule.views, schedule.draws, device_scene_.meshes(),
                   device_scene_.tables(), pass.peeled};
  work.keys = keys;
  work.view_count = list.view_count();
  work.hiz = reserve_hiz(hiz_, list);
  work.culling = tuning_.culling;
  work.tuning = tuning_.cuda;
  return work;
}

Queues Pipeline::reserve_queues(const Assignment& assignment) {
  const CudaTuning& tuning = tuning_.cuda;
  const std::size_t items = std::min<std::uint64_t>(assignment.item_count, tuning.meshlet_queue);
  Queues q{.triangle_capacity = static_cast<std::uint32_t>(std::min<std::uint64_t>(
               {assignment.triangle_count, tuning.triangle_queue, CudaTuning::largest_triangle_queue})),
           .spare_slices = static_cast<std::uint32_t>(tuning.spare_slices * on_.multiprocessors),
           .cull_blocks = static_cast<std::uint32_t>(
               std::min(divide_up(items, on_.block), std::size_t{8} * on_.multiprocessors))};
  q.counters = counters_.reserve(tuning.waves);
  q.buckets = buckets_.reserve(items);
  q.bucket_ends = bucket_ends_.reserve(std::size_t{q.cull_blocks} * CudaTuning::depth_buckets);
  q.sorted = sorted_.reserve(items);
  q.visible = visible_.reserve(most_slices(q, items));
  q.leftover = leftover_.reserve(most_slices(q, items));
  q.triangles = triangles_.reserve(q.triangle_capacity);
  q.tile_starts = tile_starts_.reserve(q.triangle_capacity);
  return q;
}

void Pipeline::draw_wave(Work work, const Round& round, std::uint32_t wave, Timeline& timeline) {
  work.queues.counters += wave;
  const std::uint32_t items = round.item_count;
  timeline.stage("cull", on_.stream, [&] {
    select_items(on_, work, items, wave_start(wave, round.wave_count),
                 wave_start(wave + 1, round.wave_count));
  });
  timeline.stage("raster", on_.stream, [&] { raster_meshlets(on_, work, items); });
  timeline.stage("clip and bin", on_.stream, [&] { clip_triangles(on_, work, items); });
  timeline.stage("tiles", on_.stream, [&] { draw_tiles(on_, work); });
}

void Pipeline::draw_round(Work& work, Round round, bool& has_drawn, Timeline& timeline) {
  const bool occludes = tuning_.culling && round.item_count >= tuning_.cuda.wave_meshlets;
  round.wave_count = occludes ? tuning_.cuda.waves : 1;
  timeline.stage("cull", on_.stream, [&] {
    cull_items(on_, work, round);
    device_.scan(work.queues.bucket_ends, work.queues.cull_blocks * CudaTuning::depth_buckets);
    sort_items(on_, work, round);
  });
  for (std::uint32_t wave = 0; wave < round.wave_count; ++wave) {
    if (occludes && has_drawn) {
      timeline.stage("pyramid", on_.stream, [&] { build_hiz(on_, work); });
      work.has_hiz = true;
    }
    draw_wave(work, round, wave, timeline);
    has_drawn = true;
  }
}

void Pipeline::draw_assignment(Work& work, const Assignment& a, bool& has_drawn, Timeline& timeline) {
  work.queues = reserve_queues(a);
  const std::uint64_t capacity = tuning_.cuda.meshlet_queue;
  for (std::uint64_t first = 0; first < a.item_count; first += capacity) {
    const auto count = static_cast<std::uint32_t>(std::min(capacity, a.item_count - first));
    draw_round(work, {a.parts, a.part_count, first, count}, has_drawn, timeline);
  }
}

void Pipeline::draw_cloud(const Work& work, const DrawList& list, std::uint32_t draw, std::uint32_t mesh) {
  const rules::PointStyle& style = list.point_style;
  if (!device_scene_.positions(mesh).empty())
    return draw_points(on_, work, style, draw, device_scene_.positions(mesh), 0);
  const rules::Array<rules::Vec3> points = scene_.meshes()[mesh].positions;
  const std::size_t step =
      std::max<std::size_t>(staging_.piece_bytes() / padded(sizeof(rules::Vec3)) * 10, 1);
  for (std::size_t first = 0; first < points.size; first += step) {
    const std::span piece(&points[first], std::min(step, points.size - first));
    staging_.stream_in(std::array{std::as_bytes(piece)}, [&](const std::byte* device) {
      draw_points(on_, work, style, draw, {reinterpret_cast<const rules::Vec3*>(device), piece.size()},
                  static_cast<std::uint32_t>(first));
    });
  }
}

Work Pipeline::draw(const DrawList& list, const RasterPass& pass, const Schedule& schedule, Key* keys,
                    Timeline& timeline) {
  Work work = begin(list, pass, schedule, keys);
  if (!pass.continues) timeline.stage("clear", on_.stream, [&] { clear_keys(on_, work); });
  const Grid grid = work.uniforms.grid;
  std::array<bool, rules::cube_face_count> has_drawn{};
  has_drawn.fill(pass.continues);
  for (auto next = schedule.assignments.begin(); next != schedule.assignments.end();) {
    const Piece piece = next->piece;
    store_.use(piece, [&](const MeshletRun& geometry) {
      work.geometry = geometry;
      for (; next != schedule.assignments.end() && next->piece.first == piece.first; ++next) {
        work.uniforms.grid = grid.on_cube_face(next->cube_face);
        // The Hi-Z is of one face's cells.
        if (grid.is_wide()) work.has_hiz = false;
        draw_assignment(work, *next, has_drawn[next->cube_face], timeline);
      }
    });
  }
  work.uniforms.grid = grid;
  for (std::uint32_t d = 0; d < list.draws.size(); ++d) {
    if (list.draws[d].makes_point_fragments())
      timeline.stage("points", on_.stream, [&] { draw_cloud(work, list, d, list.draws[d].mesh); });
  }
  return work;
}

}  // namespace rastrum::cuda
