#include "geometry/smooth_normals.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "device/parallel.hpp"
#include "geometry/wedges.hpp"
#include "geometry/weld.hpp"

namespace rastrum {
namespace {

/// Settles the undecided vertices from their wedges themselves, about `most` wedges at a time.
void join_undecided(VertexRange range, std::size_t most, std::vector<std::uint32_t>& creases) {
  for (const std::uint32_t end = range.first + range.count; range.first != end;) {
    std::size_t total = 0;
    for (range.count = 0; range.first + range.count != end && total < most; ++range.count) {
      std::uint32_t& count = range.sums[range.count].count;
      if (range.words[range.count] == undecided_normal)
        total += std::exchange(count, static_cast<std::uint32_t>(total));
    }
    if (total == 0) return;
    const Buffer<Wedge> wedges(total);
    collect_wedges(range, wedges.data());
    Wedge* fan = wedges.data();
    for (std::uint32_t v = 0; v < range.count; ++v) {
      if (range.words[v] != undecided_normal) continue;
      Wedge* next = wedges.data() + range.sums[v].count;
      range.words[v] = join_wedges({std::exchange(fan, next), next}, creases);
    }
    range.first += range.count;
    range.sums += range.count;
    range.words += range.count;
  }
}

}  // namespace

SmoothNormals compute_smooth_normals(const rules::MeshArrays& mesh) {
  const std::size_t count = mesh.positions.size;
  const Buffer<std::uint32_t> welded = weld_vertices(mesh.positions);
  SmoothNormals out{Buffer<std::uint32_t>(count), {}};
  // Work out the normals of the vertices that stand for their positions, a range of them a thread.
  // Every range reads all triangles, so there are no more ranges than threads.
  const std::size_t length = std::max(divide_up(count, worker_count()), grain::heavy_items);
  std::vector<std::vector<std::uint32_t>> creases(divide_up(count, length));
  parallel_runs(count, length, [&](std::size_t begin, std::size_t end) {
    const Buffer<WedgeSum> sums(end - begin + 16);
    std::memset(sums.data(), 0, sums.bytes());
    const VertexRange range{mesh,
                            welded.data(),
                            static_cast<std::uint32_t>(begin),
                            static_cast<std::uint32_t>(end - begin),
                            sums.data(),
                            &out.vertices[begin]};
    sum_wedges(range);
    join_undecided(range, std::max(length, grain::light_items), creases[begin / length]);
  });
  // Join the ranges' lists of crease normals, and move the words that point into them.
  std::vector<std::uint32_t> firsts;
  for (const auto& list : creases) {
    firsts.push_back(static_cast<std::uint32_t>(out.creases.size()));
    out.creases.insert(out.creases.end(), list.begin(), list.end());
  }
  parallel_runs(count, length, [&](std::size_t begin, std::size_t end) {
    const std::uint32_t first = firsts[begin / length];
    for (std::size_t v = begin; first != 0 && v < end; ++v)
      out.vertices[v] += (out.vertices[v] & rules::creased_bit) != 0 ? first : 0;
  });
  assert(out.creases.size() < rules::creased_bit);
  // Every other vertex takes the word of the one that stands for it.
  parallel_runs(welded.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t v = begin; v < end; ++v) {
      if (welded[v] != v) out.vertices[v] = out.vertices[welded[v]];
    }
  });
  return out;
}

}  // namespace rastrum
