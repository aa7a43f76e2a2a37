#include "geometry/spatial_order.hpp"

#include <array>
#include <numeric>
#include <utility>

#include "device/memory.hpp"
#include "device/parallel.hpp"
#include "geometry/vertex_passes.hpp"

namespace rastrum {
namespace {

using Ids = std::span<std::uint32_t>;
using rules::Vec3;

constexpr std::size_t lookahead = 16;

/// Morton codes on a grid of cubes over a box.
class Curve {
 public:
  Curve(const Extent& extent, int bits)
      : origin_(extent.min),
        last_(static_cast<float>((1 << bits) - 1)),
        scale_((last_ + 1) / longest(extent.max - extent.min)) {}

  std::uint32_t code(Vec3 point) const {
    const Vec3 cell = (point - origin_) * scale_;
    const auto along = [&](float value) { return static_cast<int>(rules::clamp(value, 0.0F, last_)); };
    return morton_code(along(cell.x), along(cell.y), along(cell.z));
  }

 private:
  Vec3 origin_;
  float last_;
  float scale_;
};

constexpr int bucket_bits = 4;
constexpr std::size_t buckets = std::size_t{1} << (3 * bucket_bits);

rules::Corners corners_of(const rules::MeshArrays& mesh, std::uint32_t id) {
  return mesh.triangles.empty() ? rules::Corners{id, id, id} : mesh.triangles[id];
}

void prefetch_corners(const rules::MeshArrays& mesh, std::uint32_t id) {
  if (!mesh.triangles.empty()) __builtin_prefetch(&mesh.triangles[id]);
}

/// Calls `visit(i, position)` with the first corner of triangles ids[begin] to ids[end - 1].
template <class Visit>
void visit_first_corners(const rules::MeshArrays& mesh, Ids ids, std::size_t begin, std::size_t end,
                         const Visit& visit) {
  for (std::size_t i = begin; i < end; ++i) {
    if (i + 2 * lookahead < end) {
      prefetch_corners(mesh, ids[i + 2 * lookahead]);
      __builtin_prefetch(&mesh.positions[corners_of(mesh, ids[i + lookahead]).x]);
    }
    visit(i, mesh.positions[corners_of(mesh, ids[i]).x]);
  }
}

/// A stable counting sort by coarse Morton code. Returns where each bucket starts, and the end.
std::vector<std::size_t> sort_into_buckets(const rules::MeshArrays& mesh, Ids ids, const Extent& extent) {
  const Curve curve(extent, bucket_bits);
  // Each run has its own counts, so there are at most 256.
  const std::size_t run_length = std::max<std::size_t>(2 * grain::light_items, ids.size() / 256);
  const Buffer<std::uint16_t> codes(ids.size());
  const Buffer<std::uint32_t> unsorted(ids.size());
  // Count each run's triangles by bucket.
  std::vector<std::array<std::uint32_t, buckets>> cursors(divide_up(ids.size(), run_length));
  parallel_runs(ids.size(), run_length, [&](std::size_t begin, std::size_t end) {
    auto& counts = cursors[begin / run_length];
    visit_first_corners(mesh, ids, begin, end, [&](std::size_t i, Vec3 corner) {
      const std::uint32_t code = curve.code(corner);
      codes[i] = static_cast<std::uint16_t>(code);
      unsorted[i] = ids[i];
      ++counts[code];
    });
  });
  // Turn the counts into places, bucket after bucket, and within one run after run.
  std::vector<std::size_t> starts(buckets + 1, ids.size());
  std::uint32_t total = 0;
  for (std::size_t bucket = 0; bucket < buckets; ++bucket) {
    starts[bucket] = total;
    for (auto& run : cursors) total += std::exchange(run[bucket], total);
  }
  assert(total == ids.size());
  // Move the triangles there.
  parallel_runs(ids.size(), run_length, [&](std::size_t begin, std::size_t end) {
    auto& next = cursors[begin / run_length];
    for (std::size_t i = begin; i < end; ++i) ids[next[codes[i]]++] = unsorted[i];
  });
  return starts;
}

/// Joins buckets into the largest cells of the curve that hold at most `limit`, or are one bucket.
void join_buckets(Ids ids, std::span<const std::size_t> starts, std::size_t limit, std::vector<Ids>& cells) {
  const std::size_t count = starts.back() - starts.front(), half = starts.size() / 2;
  if (count == 0) return;
  if (count <= limit || starts.size() == 2) return cells.push_back(ids.subspan(starts.front(), count));
  join_buckets(ids, starts.first(half + 1), limit, cells);
  join_buckets(ids, starts.subspan(half), limit, cells);
}

std::vector<Ids> split_cell(const rules::MeshArrays& mesh, Ids ids, const Extent& extent, std::size_t limit) {
  std::vector<Ids> cells;
  if (ids.size() <= limit) return {ids};
  if (extent.empty() ||
      !(longest(extent.max - extent.min) > 1e-30F && longest(extent.max - extent.min) < 1e38F)) {
    for (std::size_t i = 0; i < ids.size(); i += limit)
      cells.push_back(ids.subspan(i, std::min(limit, ids.size() - i)));
    return cells;
  }
  join_buckets(ids, sort_into_buckets(mesh, ids, extent), limit, cells);
  std::vector<std::vector<Ids>> parts(cells.size());
  parallel_for(cells.size(), [&](std::size_t c) {
    Extent inner;
    if (cells[c].size() > limit) {
      visit_first_corners(mesh, cells[c], 0, cells[c].size(),
                          [&](std::size_t, Vec3 corner) { inner.add(corner); });
    }
    parts[c] = split_cell(mesh, cells[c], inner, limit);
  });
  cells.clear();
  for (const auto& part : parts) cells.insert(cells.end(), part.begin(), part.end());
  return cells;
}

/// Sorts by bits 32 to 55.
void radix_sort(std::vector<std::uint64_t>& keys) {
  std::array<std::array<std::uint32_t, 256>, 3> cursors{};
  for (const std::uint64_t key : keys) {
    for (int pass = 0; pass < 3; ++pass) ++cursors[pass][key >> (32 + 8 * pass) & 255];
  }
  std::vector<std::uint64_t> sorted(keys.size());
  for (int pass = 0; pass < 3; ++pass) {
    auto& next = cursors[pass];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
    for (const std::uint64_t key : keys) sorted[next[key >> (32 + 8 * pass) & 255]++] = key;
    keys.swap(sorted);
  }
}

}  // namespace

std::vector<Ids> partition_triangles(const rules::MeshArrays& mesh, Ids ids, std::size_t limit) {
  assert(limit >= 1 && ids.size() == (mesh.triangles.empty() ? mesh.positions.size : mesh.triangles.size));
  parallel_runs(ids.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    std::iota(ids.data() + begin, ids.data() + end, static_cast<std::uint32_t>(begin));
  });
  return split_cell(mesh, ids, ids.size() > limit ? extent_of_points(mesh.positions) : Extent{}, limit);
}

std::vector<OrderedTriangle> order_chunk(const rules::MeshArrays& mesh, std::span<const std::uint32_t> ids) {
  const std::size_t count = ids.size();
  const Buffer<rules::Corners> corners(count);
  for (std::size_t i = 0; i < count; ++i) {
    if (i + 2 * lookahead < count) prefetch_corners(mesh, ids[i + 2 * lookahead]);
    corners[i] = corners_of(mesh, ids[i]);
  }
  const Buffer<Vec3> centers(count);
  const Curve curve(sum_corners(mesh.positions, corners, centers.data()), 8);
  std::vector<std::uint64_t> keys(count);
  for (std::size_t i = 0; i < count; ++i) keys[i] = std::uint64_t{curve.code(centers[i])} << 32 | i;
  radix_sort(keys);
  std::vector<OrderedTriangle> ordered(count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto from = static_cast<std::uint32_t>(keys[i]);
    ordered[i] = {corners[from], ids[from], static_cast<std::uint32_t>(keys[i] >> 32)};
  }
  return ordered;
}

}  // namespace rastrum
