#include "common/weld.hpp"

#include <atomic>

#include "common/parallel.hpp"

namespace rastrum {

std::uint64_t hash_position(rules::Vec3 position) {
  std::uint64_t hash = 0;
  for (const float value : {position.x, position.y, position.z}) {
    // Adding zero turns -0 into 0.
    hash =
        (hash ^ hash >> 29 ^ static_cast<std::uint32_t>(rules::bits_of(value + 0.0F))) * 0x9E3779B97F4A7C15U;
  }
  return hash;
}

Buffer<std::uint32_t> weld_vertices(rules::Array<rules::Vec3> positions) {
  constexpr std::uint32_t vacant = UINT32_MAX;
  constexpr std::size_t grain = 1 << 16, ahead = 16;
  const Buffer<std::uint32_t> table(positions.size + positions.size / 2 + 1);
  parallel_runs(table.size(), 16 * grain,
                [&](std::size_t begin, std::size_t end) { std::fill(&table[begin], &table[end], vacant); });
  const auto home = [&](std::size_t vertex) {
    return (hash_position(positions[vertex]) >> 32) * table.size() >> 32;
  };
  const auto representative = [&](std::uint32_t vertex) {
    const rules::Vec3 p = positions[vertex];
    if (!is_zero(p - p)) return vertex;  // not finite, so equal to nothing
    for (std::size_t slot = home(vertex);; slot = slot + 1 == table.size() ? 0 : slot + 1) {
      std::uint32_t held = vacant;
      if (std::atomic_ref(table[slot]).compare_exchange_strong(held, vertex, std::memory_order_relaxed))
        return vertex;
      if (is_zero(positions[held] - p)) return held;
    }
  };
  Buffer<std::uint32_t> welded(positions.size);
  parallel_runs(positions.size, grain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t vertex = begin; vertex < end; ++vertex) {
      if (vertex + ahead < end) __builtin_prefetch(&table[home(vertex + ahead)]);
      welded[vertex] = representative(static_cast<std::uint32_t>(vertex));
    }
  });
  return welded;
}

}  // namespace rastrum
