#include "raster/cuda/rasterizer.hpp"

#include <algorithm>

#include "device/parallel.hpp"

namespace rastrum::cuda {
namespace {

HiZ reserve_hiz(DeviceArray<std::int32_t>& memory, const Grid& grid, std::uint32_t views) {
  constexpr int side = 1 << CudaTuning::coarse_bits;
  HiZ hiz{nullptr, static_cast<std::uint32_t>(divide_up(grid.columns, side)),
          static_cast<std::uint32_t>(divide_up(grid.rows, side))};
  hiz.depths = memory.reserve(hiz.level_start(views, CudaTuning::fine_bits - 1));
  return hiz;
}

/// Where wave `wave` of `waves` starts among the sorted items, in 65536ths. The nearest waves are the
/// smallest: they only have to put up the occluders.
std::uint32_t wave_start(std::uint32_t wave, std::uint32_t waves) {
  assert(wave <= waves);
  return 65536U * wave * (wave + 1) / (waves * (waves + 1));
}

}  // namespace

rules::Uniforms device_uniforms(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                                const Schedule& schedule) {
  return {shifted(list.grid(), pass.shift),
          list.style,
          schedule.views,
          schedule.draws,
          scene.arrays.meshes(),
          scene.arrays.tables(),
          pass.peeled};
}

Work Rasterizer::begin(const rules::Uniforms& uniforms, std::uint32_t views, Key* keys) {
  Work work{};
  work.uniforms = uniforms;
  work.keys = keys;
  work.view_count = views;
  work.hiz = reserve_hiz(hiz_, uniforms.grid, views);
  work.culling = tuning_.culling;
  work.tuning = tuning_.cuda;
  return work;
}

Queues Rasterizer::reserve_queues(const Assignment& assignment) {
  const CudaTuning& tuning = tuning_.cuda;
  const std::size_t items = std::min<std::uint64_t>(assignment.item_count, tuning.meshlet_queue);
  Queues q{.triangle_capacity = static_cast<std::uint32_t>(std::min<std::uint64_t>(
               {assignment.triangle_count, tuning.triangle_queue, CudaTuning::largest_triangle_queue})),
           .spare_slices = static_cast<std::uint32_t>(tuning.spare_slices * on_.multiprocessors),
           .cull_blocks = static_cast<std::uint32_t>(
               std::min(divide_up(items, on_.block), std::size_t{8} * on_.multiprocessors))};
  assert(q.triangle_capacity < 1U << Counters::triangle_bits);
  q.counters = counters_.reserve(tuning.waves);
  q.buckets = buckets_.reserve(items);
  q.bucket_ends = bucket_ends_.reserve(std::size_t{q.cull_blocks} * CudaTuning::depth_buckets);
  q.sorted = sorted_.reserve(items);
  q.visible = visible_.reserve(most_slices(q, items));
  q.leftover = leftover_.reserve(most_slices(q, items));
  q.triangles = triangles_.reserve(q.triangle_capacity);
  q.tile_starts = tile_starts_.reserve(q.triangle_capacity);
  assert(most_slices(q, items) * most_slice_parts < 1U << Counters::spill_bits);
  if (assignment.triangle_count > q.triangle_capacity)
    q.spills = spills_.reserve(most_slices(q, items) * most_slice_parts);
  return q;
}

void Rasterizer::draw_wave(Work work, const Round& round, std::uint32_t wave, Timeline& timeline) {
  work.queues.counters += wave;
  const std::uint32_t items = round.item_count;
  timeline.stage("cull", on_.stream, [&] {
    select_items(on_, work, items, wave_start(wave, round.wave_count),
                 wave_start(wave + 1, round.wave_count));
  });
  timeline.stage("raster", on_.stream, [&] { raster_items(on_, work, items); });
  timeline.stage("clip and bin", on_.stream, [&] { clip_triangles(on_, work, items); });
  timeline.stage("tiles", on_.stream, [&] {
    draw_tiles(on_, work);
    if (work.queues.spills != nullptr) draw_spills(on_, work);
  });
}

void Rasterizer::draw_round(Work& work, Round round, bool& has_drawn, Timeline& timeline) {
  assert(round.item_count >= 1 && round.item_count <= tuning_.cuda.meshlet_queue);
  const bool occludes = tuning_.culling && round.item_count >= tuning_.cuda.wave_meshlets;
  round.wave_count = occludes ? tuning_.cuda.waves : 1;
  // Drop the items outside the frustum, and sort the others from near to far.
  timeline.stage("cull", on_.stream, [&] {
    if (work.clip.groups != nullptr) bound_groups(on_, work, round);
    cull_items(on_, work, round);
    device_.scan(work.queues.bucket_ends, work.queues.cull_blocks * CudaTuning::depth_buckets);
    sort_items(on_, work, round);
  });
  // Draw them in waves, each culled against the depths that the ones before have left.
  for (std::uint32_t wave = 0; wave < round.wave_count; ++wave) {
    if (occludes && has_drawn) {
      timeline.stage("pyramid", on_.stream, [&] { build_hiz(on_, work); });
      work.has_hiz = true;
    }
    draw_wave(work, round, wave, timeline);
    has_drawn = true;
  }
}

void Rasterizer::draw_assignment(Work& work, const Assignment& a, bool& has_drawn, Timeline& timeline) {
  work.queues = reserve_queues(a);
  const std::uint64_t capacity = tuning_.cuda.meshlet_queue;
  for (std::uint64_t first = 0; first < a.item_count; first += capacity) {
    const auto count = static_cast<std::uint32_t>(std::min(capacity, a.item_count - first));
    draw_round(work, {a.parts, a.part_count, first, count}, has_drawn, timeline);
  }
}

void Rasterizer::draw_cloud(const SceneOnDevice& scene, const Work& work, const DrawList& list,
                            std::uint32_t draw) {
  const std::uint32_t mesh = list.draws[draw].mesh;
  const rules::PointStyle& style = list.point_style;
  if (!scene.arrays.positions(mesh).empty())
    return draw_points(on_, work, style, draw, scene.arrays.positions(mesh), 0);
  const rules::Array<rules::Vec3> points = scene.host.meshes()[mesh].positions;
  const std::size_t step =
      std::max<std::size_t>(scene.staging.piece_bytes() / padded(sizeof(rules::Vec3)) * 10, 1);
  for (std::size_t first = 0; first < points.size; first += step) {
    const std::span piece(&points[first], std::min(step, points.size - first));
    scene.staging.stream_in(std::array{std::as_bytes(piece)}, [&](const std::byte* device) {
      draw_points(on_, work, style, draw, {reinterpret_cast<const rules::Vec3*>(device), piece.size()},
                  static_cast<std::uint32_t>(first));
    });
  }
}

void Rasterizer::rasterize(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                           const Schedule& schedule, Key* keys, Timeline& timeline) {
  assert(!pass.continues || pass.peeled != nullptr);
  Work work = begin(device_uniforms(scene, list, pass, schedule), list.view_count(), keys);
  work.has_draw_tests =
      std::ranges::any_of(list.draws, [](const Draw& draw) { return rules::EveryTest::is_needed_by(draw); });
  if (!pass.continues) timeline.stage("clear", on_.stream, [&] { clear_keys(on_, work); });
  // Draw the triangles, piece by piece, and within a piece for each face of the cube.
  const Grid grid = work.uniforms.grid;
  std::array<bool, rules::cube_face_count> has_drawn{};
  has_drawn.fill(pass.continues);
  for (auto next = schedule.assignments.begin(); next != schedule.assignments.end();) {
    const Piece piece = next->piece;
    scene.meshlets.use(piece, [&](const MeshletRun& geometry) {
      work.meshlets = geometry;
      for (; next != schedule.assignments.end() && next->piece.first == piece.first; ++next) {
        work.uniforms.grid = grid.on_cube_face(next->cube_face);
        // The Hi-Z is of one face's cells.
        if (grid.is_wide()) work.has_hiz = false;
        draw_assignment(work, *next, has_drawn[next->cube_face], timeline);
      }
    });
  }
  // Draw the points.
  work.uniforms.grid = grid;
  for (std::uint32_t d = 0; d < list.draws.size(); ++d) {
    if (list.draws[d].makes_point_fragments())
      timeline.stage("points", on_.stream, [&] { draw_cloud(scene, work, list, d); });
  }
}

Assignment Rasterizer::assign_groups(const ClipList& list, ClipGeometry& geometry) {
  Assignment all{};
  std::vector<GroupRange> ranges;
  for (std::uint32_t view = 0; view < list.view_count(); ++view) {
    const auto [first, count] = list.range_of(view);
    if (!list.ranges.empty()) ranges.push_back({first, count, all.item_count});
    all.item_count += divide_up(count, TriangleGroup::capacity);
    all.triangle_count += count;
  }
  if (!ranges.empty() && ranges != uploaded_ranges_) {
    uploaded_ranges_.clear();
    // CUDA has read pageable memory by the time that the call returns.
    ranges_.assign(ranges);
    uploaded_ranges_ = ranges;
  }
  geometry = {list.in, ranges.empty() ? nullptr : ranges_.data(),
              groups_.reserve(std::min<std::uint64_t>(all.item_count, tuning_.cuda.meshlet_queue))};
  return all;
}

void Rasterizer::rasterize(const ClipList& list, Key* keys) {
  const DeviceScope scope(device_.index());
  Timeline timeline(false);
  Work work = begin(list.uniforms(), list.view_count(), keys);
  timeline.stage("clear", on_.stream, [&] { clear_keys(on_, work); });
  bool has_drawn = false;
  draw_assignment(work, assign_groups(list, work.clip), has_drawn, timeline);
}

}  // namespace rastrum::cuda
