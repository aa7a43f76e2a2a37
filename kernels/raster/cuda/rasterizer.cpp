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

/// Where wave `wave` of `waves` starts in the cut, in 65536ths. The nearest waves are the
/// smallest: they only have to put up the occluders.
std::uint32_t wave_start(std::uint32_t wave, std::uint32_t waves) {
  assert(wave <= waves);
  return ItemRange::whole * wave * (wave + 1) / (waves * (waves + 1));
}

/// The boxes of a round's leaves.
std::uint64_t count_boxes(const Work& work, const Round& round) {
  return round.size.leaves * (work.clip.groups != nullptr ? 1 : BvhNode::width);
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

void Rasterizer::reserve_queues(Job& job, std::uint64_t meshlets) {
  const CudaTuning& tuning = tuning_.cuda;
  const std::uint64_t triangles = std::min(job.round.triangle_count, meshlets * largest_meshlet.triangles);
  Queues& q = job.work.queues = {
      .counters = job.work.queues.counters,
      .triangle_capacity = static_cast<std::uint32_t>(
          std::min<std::uint64_t>({triangles, tuning.triangle_queue, CudaTuning::largest_triangle_queue})),
      .spare_slices = static_cast<std::uint32_t>(tuning.spare_slices * on_.multiprocessors)};
  q.most_slices =
      static_cast<std::uint32_t>(std::min(meshlets + q.spare_slices, meshlets * CudaTuning::most_slices));
  assert(q.triangle_capacity < 1U << Counters::triangle_bits &&
         q.most_slices * most_slice_parts < 1U << Counters::spill_bits);
  if (job.is_deep) q.ranked = ranked_slices_.reserve(meshlets);
  q.visible = visible_.reserve(q.most_slices);
  q.leftover = leftover_.reserve(q.most_slices);
  q.triangles = triangles_.reserve(q.triangle_capacity);
  q.tile_starts = tile_starts_.reserve(q.triangle_capacity);
  if (triangles > q.triangle_capacity)
    q.spills = spills_.reserve(std::size_t{q.most_slices} * most_slice_parts);
}

void Rasterizer::update_hiz(Job& job) {
  if (job.waves == 1 || !job.has_drawn) return;
  job.timeline.stage("pyramid", on_.stream, [&] { build_hiz(on_, job.work); });
  job.work.has_hiz = true;
}

void Rasterizer::select(Job& job, const ItemRange& leaves) {
  const std::uint64_t boxes =
      leaves.length != nullptr ? count_boxes(job.work, job.round) : leaves.part.end - leaves.part.begin;
  job.timeline.stage("cull", on_.stream, [&] { select_meshlets(on_, job.work, leaves, boxes); });
}

void Rasterizer::draw_selected(Job& job) {
  const Work& work = job.work;
  job.has_drawn = true;
  if (job.round.points)
    return job.timeline.stage("points", on_.stream, [&] { draw_point_slices(on_, work, *job.point_style); });
  job.timeline.stage("raster", on_.stream, [&] { raster_slices(on_, work); });
  job.timeline.stage("clip and bin", on_.stream, [&] { clip_triangles(on_, work); });
  job.timeline.stage("tiles", on_.stream, [&] {
    draw_tiles(on_, work);
    if (work.queues.spills != nullptr) draw_spills(on_, work);
  });
}

/// The meshlets that have arrived are drawn while the others are fetched. Only drawing shows which pages an
/// alpha test needs, so then the two take turns.
void Rasterizer::draw_paged(Job& job, const ItemRange& leaves) {
  const auto ask = [&] {
    device_.fill(job.work.queues.counters, 0, sizeof(Counters));
    select(job, leaves);
    if (job.round.has_paged_masks) draw_selected(job);
  };
  const auto meanwhile = [&] {
    if (!job.round.has_paged_masks) draw_selected(job);
  };
  while (!job.pages->complete(ask, meanwhile)) {
    const auto [begin, end] = leaves.part;
    if (end - begin > 1) {
      draw_paged(job, {leaves.items, nullptr, {begin, (begin + end) / 2}});
      return draw_paged(job, {leaves.items, nullptr, {(begin + end) / 2, end}});
    }
    job.pages->grow();
  }
}

/// The host asks how many leaves there are, and feeds them from near to far, as many at a time as the queues
/// hold and a few pieces of pages serve.
void Rasterizer::draw_in_steps(Job& job, const ItemRange& leaves) {
  constexpr std::size_t piece_bytes_a_box = 256;
  std::uint32_t length = 0;
  device_.download(&length, leaves.length, sizeof length);
  const auto [first, last] = leaves.boxes_of(length, BvhNode::width);
  const bool is_paged = job.work.faults != nullptr;
  const auto step = static_cast<std::uint32_t>(
      std::min<std::size_t>({tuning_.cuda.meshlet_queue, count_boxes(job.work, job.round),
                             is_paged ? job.pages->piece_bytes() / piece_bytes_a_box : SIZE_MAX}));
  reserve_queues(job, step);
  for (std::uint32_t begin = first; begin < last; begin += step) {
    const ItemRange some{leaves.items, nullptr, {begin, std::min(begin + step, last)}};
    if (begin != first) update_hiz(job);
    if (is_paged) {
      draw_paged(job, some);
    } else {
      device_.fill(job.work.queues.counters, 0, sizeof(Counters));
      select(job, some);
      draw_selected(job);
    }
  }
}

DepthOrder<Item> Rasterizer::order_for(Job& job, Histogram* histogram, DeviceArray<Item>& sorted) {
  // A node in a cut stands for at least one leaf, unless a prepared file has inner nodes without children.
  const std::size_t most = job.round.size.leaves + job.round.size.inner_nodes;
  return {histogram, ranked_items_.reserve(most), sorted.reserve(most)};
}

/// Returns the cut, sorted from near to far.
ItemRange Rasterizer::descend_to_cut(Job& job, ItemRange from, std::uint64_t most_items, int cut_cells,
                                     DescentCounts* counts, DeviceArray<Item>& cut) {
  const TreeSize& size = job.round.size;
  const DepthOrder<Item> order = order_for(job, &counts->cut, cut);
  job.timeline.stage("cull", on_.stream, [&] {
    for (int level = 0; level < std::max(size.levels - 1, 1); ++level) {
      const Descent to{levels_[level % 2].reserve(size.inner_nodes), &counts->lengths[level], order,
                       cut_cells};
      descend(on_, job.work, from, most_items * BvhNode::width, to);
      from = {to.next, to.next_length, {0, ItemRange::whole}};
      most_items = std::min(most_items * BvhNode::width, size.inner_nodes);
    }
    sort_items(on_, order, size.leaves);
  });
  return {order.sorted, &counts->cut.length, {0, ItemRange::whole}};
}

void Rasterizer::begin_round(Job& job, const Round& round) {
  const CudaTuning& tuning = tuning_.cuda;
  const bool occludes = tuning_.culling && !round.points && round.size.meshlets >= tuning.wave_meshlets;
  job.round = round;
  job.waves = occludes ? tuning.waves : 1;
  job.is_deep = occludes && round.size.levels > 1 && round.size.meshlets >= tuning.deep_meshlets;
  job.work.has_paged_masks = round.has_paged_masks;
  job.work.faults = round.has_paged_meshlets || round.has_paged_masks ? job.pages->faults() : nullptr;
  counts_.filled(1 + job.waves, 0);
}

void Rasterizer::draw_waves(Job& job, ItemRange cut) {
  const bool in_steps =
      job.work.faults != nullptr || count_boxes(job.work, job.round) > tuning_.cuda.meshlet_queue;
  if (!in_steps) reserve_queues(job, job.round.size.meshlets);
  for (int wave = 0; wave < job.waves; ++wave) {
    WaveCounts* counts = counts_.data() + 1 + wave;
    job.work.queues.counters = &counts->queues;
    update_hiz(job);
    cut.part = {wave_start(wave, job.waves), wave_start(wave + 1, job.waves)};
    const ItemRange leaves =
        job.is_deep ? descend_to_cut(job, cut, job.round.size.leaves, 0, &counts->descent, leaves_) : cut;
    if (in_steps) {
      draw_in_steps(job, leaves);
    } else {
      select(job, leaves);
      draw_selected(job);
    }
  }
}

void Rasterizer::rasterize(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                           const Schedule& schedule, Key* keys, Timeline& timeline) {
  assert(!pass.continues || pass.peeled != nullptr);
  Job job{begin(device_uniforms(scene, list, pass, schedule), list.view_count(), keys), timeline,
          &list.point_style, &scene.pages};
  Work& work = job.work;
  const Grid grid = work.uniforms.grid;
  work.trees = scene.meshlets.trees();
  work.first_cloud = scene.meshlets.first_cloud();
  for (int i = 0; i < 4; ++i)
    work.point_window[i] = list.point_style.window[i] + (i % 2 == 0 ? grid.shift_x : grid.shift_y);
  work.has_draw_tests =
      std::ranges::any_of(list.draws, [](const Draw& draw) { return rules::EveryTest::is_needed_by(draw); });
  if (!pass.continues) timeline.stage("clear", on_.stream, [&] { clear_keys(on_, work); });
  // Draw what has trees.
  for (std::int32_t cube_face = -1; const Round& round : schedule.rounds) {
    if (std::exchange(cube_face, round.cube_face) != round.cube_face) {
      // The Hi-Z is of one face's cells.
      work.uniforms.grid = grid.on_cube_face(cube_face);
      work.has_hiz = false;
      job.has_drawn = pass.continues;
    }
    begin_round(job, round);
    const ItemRange roots{round.roots, nullptr, {0, round.root_count * BvhNode::width}};
    draw_waves(job, descend_to_cut(job, roots, round.root_count, job.is_deep ? tuning_.cuda.cut_cells : 0,
                                   &counts_.data()->descent, cut_));
  }
  // Draw the points whose own arrays are on the device. Building their trees would take longer.
  work.uniforms.grid = grid;
  for (std::uint32_t d = 0; d < list.draws.size(); ++d) {
    const rules::Array<rules::Vec3> points = scene.arrays.positions(list.draws[d].mesh);
    if (list.draws[d].makes_point_fragments() && !points.empty())
      timeline.stage("points", on_.stream, [&] { draw_points(on_, work, list.point_style, d, points); });
  }
}

/// Returns the number of groups in all views.
std::uint64_t Rasterizer::assign_groups(const ClipList& list, Job& job) {
  std::uint64_t groups = 0;
  std::vector<GroupRange> ranges;
  for (std::uint32_t view = 0; view < list.view_count(); ++view) {
    const auto [first, count] = list.range_of(view);
    if (!list.ranges.empty()) ranges.push_back({first, count, groups});
    groups += divide_up(count, TriangleGroup::capacity);
  }
  job.work.clip = {list.in, ranges.empty() ? nullptr : ranges_.post(ranges),
                   groups_.reserve(std::min<std::uint64_t>(groups, tuning_.cuda.meshlet_queue))};
  return groups;
}

void Rasterizer::rasterize(const ClipList& list, Key* keys) {
  const DeviceScope scope(device_.index());
  Timeline timeline(false);
  Job job{begin(list.uniforms(), list.view_count(), keys), timeline};
  timeline.stage("clear", on_.stream, [&] { clear_keys(on_, job.work); });
  // A round never has more groups than the queues hold, so the host never waits.
  const std::uint64_t groups = assign_groups(list, job), step = tuning_.cuda.meshlet_queue;
  for (std::uint64_t first = 0; first < groups; first += step) {
    const auto count = static_cast<std::uint32_t>(std::min(step, groups - first));
    begin_round(job, {.size = {.leaves = count, .meshlets = count, .levels = 1},
                      .triangle_count = std::uint64_t{count} * TriangleGroup::capacity});
    const DepthOrder<Item> cut = order_for(job, &counts_.data()->descent.cut, cut_);
    timeline.stage("cull", on_.stream, [&] {
      bound_groups(on_, job.work, first, count, cut);
      sort_items(on_, cut, count);
    });
    draw_waves(job, {cut.sorted, &cut.histogram->length});
  }
}

}  // namespace rastrum::cuda
