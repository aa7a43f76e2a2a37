#include "gradients/cpu/twins.hpp"

#include <bit>
#include <utility>

namespace rastrum::gradients::cpu {
namespace {

/// Vertices go to a bin in groups of 2 to this many, so that a coherent mesh is also written coherently.
constexpr int group_bits = 7;
constexpr size_t most_bins = 1024, triangles_a_bin = 1024;

}  // namespace

void TwinFinder::find(Array<Corners> triangles, int32_t* twins) {
  const size_t bins = std::min(std::bit_ceil(triangles.size / triangles_a_bin), most_bins);
  bins_.reset(bins);
  parallel_runs(triangles.size, grain::heavy_items, [&](size_t begin, size_t end) {
    BinnedRecords<HalfEdge>::Writer& writer = bins_.writer();
    for (size_t triangle = begin; triangle < end; ++triangle) {
      const Corners c = triangles[triangle];
      std::fill_n(twins + 3 * triangle, 3, none);
      if (is_degenerate(c)) continue;
      RASTRUM_UNROLLED
      for (uint32_t k = 0; k < 3; ++k) {
        const uint64_t ends = ends_of(c, k);
        const HalfEdge edge{static_cast<uint32_t>(ends >> 32), static_cast<uint32_t>(ends),
                            static_cast<int32_t>(3 * triangle + k)};
        writer.push(edge.high >> group_bits & (bins - 1), edge);
      }
    }
  });
  tables_.resize(worker_count());
  parallel_for(bins, [&](size_t bin) { pair_bin(bin, twins); });
}

void TwinFinder::pair_bin(size_t bin, int32_t* twins) {
  const int bits = std::bit_width(2 * bins_.size(bin) + 1);
  std::vector<HalfEdge>& table = tables_[worker_index()];
  table.assign(size_t{1} << bits, {});
  // An entry's index is one more than that of the first half-edge with its ends, negated once a second has
  // come.
  HalfEdge* const entries = table.data();
  const size_t mask = table.size() - 1;
  bins_.for_each_block(bin, [=](std::span<const HalfEdge> edges) {
    for (const HalfEdge& edge : edges) {
      size_t place = (uint64_t{edge.high} << 32 | edge.low) * 0x9E3779B97F4A7C15 >> (64 - bits);
      const auto is_taken = [&](const HalfEdge& e) {
        return std::min((e.low ^ edge.low) | (e.high ^ edge.high), e.high) != 0;
      };
      while (is_taken(entries[place])) place = (place + 1) & mask;
      const int32_t held = entries[place].index;
      if (held < 0) [[unlikely]] {
        if (int32_t& second = twins[-held - 1]; second != none) twins[std::exchange(second, none)] = none;
        continue;
      }
      // Without a branch, which would be mispredicted half of the time.
      const int32_t is_first = (held - 1) >> 31;
      twins[((held - 1) & ~is_first) | (edge.index & is_first)] = edge.index | is_first;
      twins[edge.index] = held - 1;
      entries[place] = {edge.low, edge.high, ((edge.index + 1) & is_first) - held};
    }
  });
}

}  // namespace rastrum::gradients::cpu
