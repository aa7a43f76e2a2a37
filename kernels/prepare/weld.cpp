#include "prepare/weld.hpp"

#include <atomic>
#include <bit>

#include "runtime/parallel.hpp"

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
  constexpr std::size_t run_length = grain::light_items, ahead = 16;
  const Buffer<std::uint32_t> table(positions.size + positions.size / 2 + 1);
  parallel_runs(table.size(), grain::bytes,
                [&](std::size_t begin, std::size_t end) { std::fill(&table[begin], &table[end], vacant); });
  const auto home = [&](std::uint64_t hash) { return (hash >> 32) * table.size() >> 32; };
  // The bits that no index needs hold more of the hash, which spares most collisions a look at the position.
  const auto index_mask = static_cast<std::uint32_t>(std::bit_ceil(positions.size + 1) - 1);
  const auto representative = [&](std::uint32_t vertex) {
    const rules::Vec3 p = positions[vertex];
    if (!is_finite(p)) return vertex;  // equal to nothing
    const std::uint64_t hash = hash_position(p);
    const std::uint32_t entry = (static_cast<std::uint32_t>(hash) & ~index_mask) | vertex;
    for (std::size_t slot = home(hash);; slot = slot + 1 == table.size() ? 0 : slot + 1) {
      const std::atomic_ref place(table[slot]);
      std::uint32_t held = place.load(std::memory_order_relaxed);
      if (held == vacant && place.compare_exchange_strong(held, entry, std::memory_order_relaxed))
        return vertex;
      if ((held ^ entry) <= index_mask && is_zero(positions[held & index_mask] - p)) return held & index_mask;
    }
  };
  Buffer<std::uint32_t> welded(positions.size);
  std::atomic<bool> any_shared = false;
  parallel_runs(positions.size, run_length, [&](std::size_t begin, std::size_t end) {
    for (std::size_t vertex = begin; vertex < end; ++vertex) {
      if (vertex + ahead < end) __builtin_prefetch(&table[home(hash_position(positions[vertex + ahead]))]);
      welded[vertex] = representative(static_cast<std::uint32_t>(vertex));
      if (welded[vertex] != vertex && !any_shared.load(std::memory_order_relaxed)) any_shared = true;
    }
  });
  return any_shared ? std::move(welded) : Buffer<std::uint32_t>();
}

}  // namespace rastrum
