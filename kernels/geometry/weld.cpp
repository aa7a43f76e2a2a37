#include "geometry/weld.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <vector>

#include "device/parallel.hpp"

namespace rastrum {

namespace {

/// In each round, all vertices that are left write themselves to a hashed slot, and then look who stayed
/// there. Equal positions meet in one slot, so either all of them find their representative or none does.
/// About a quarter are left for the next round. No slot needs clearing, and none a compare-and-swap.
class Welder {
 public:
  explicit Welder(rules::Array<rules::Vec3> positions)
      : positions_(positions),
        index_mask_(static_cast<std::uint32_t>(std::bit_ceil(positions.size + 1) - 1)),
        table_(positions.size + positions.size / 2 + 1),
        welded_(positions.size) {}

  Buffer<std::uint32_t> run() {
    std::vector<std::uint32_t> left =
        settle(positions_.size, [](std::size_t i) { return static_cast<std::uint32_t>(i); });
    while (!left.empty()) left = settle(left.size(), [&](std::size_t i) { return left[i]; });
    return any_shared_ ? std::move(welded_) : Buffer<std::uint32_t>();
  }

 private:
  static constexpr std::size_t ahead = 32;

  /// One round. Returns the vertices that it leaves.
  template <class VertexAt>
  std::vector<std::uint32_t> settle(std::size_t count, const VertexAt& vertex_at) {
    const std::uint64_t slots = count + count / 2 + 1, salt = 0x9E3779B97F4A7C15U * (2 * round_++ + 1);
    // Until a vertex is settled, its place in the result holds its hash.
    std::uint32_t* const welded = welded_.data();
    const auto slot_of = [=, table = table_.data()](std::uint32_t vertex) {
      return table + (welded[vertex] * slots >> 32);
    };
    // The bits that no index needs hold more of the hash, which spares most losers a look at the position.
    const auto entry_of = [=, mask = index_mask_](std::uint32_t vertex) {
      return welded[vertex] * (mask + 1) | vertex;
    };
    parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const std::uint32_t vertex = vertex_at(i);
        const rules::Vec3 p = positions_[vertex];
        // What is not finite equals nothing, and must not crowd one slot.
        const std::uint64_t hash = is_finite(p) ? hash_position(p) : vertex;
        welded[vertex] = static_cast<std::uint32_t>((hash ^ hash >> 32) * salt >> 32);
      }
      for (std::size_t i = begin; i < end; ++i) {
        __builtin_prefetch(slot_of(vertex_at(std::min(i + ahead, end - 1))), 1);
        std::atomic_ref(*slot_of(vertex_at(i))).store(entry_of(vertex_at(i)), std::memory_order_relaxed);
      }
    });
    std::vector<std::vector<std::uint32_t>> losers(divide_up(count, grain::light_items));
    parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
      const Buffer<std::uint32_t> lost(end - begin);
      std::uint32_t* next = lost.data();
      for (std::size_t i = begin; i < end; ++i) {
        __builtin_prefetch(slot_of(vertex_at(std::min(i + ahead, end - 1))));
        const std::uint32_t vertex = vertex_at(i), held = *slot_of(vertex),
                            difference = held ^ entry_of(vertex);
        if (difference - 1 < index_mask_ && is_zero(positions_[held & index_mask_] - positions_[vertex])) {
          welded[vertex] = held & index_mask_;
          if (!any_shared_.load(std::memory_order_relaxed)) any_shared_ = true;
          continue;
        }
        welded[vertex] = *next = vertex;
        next += difference != 0 ? 1 : 0;
      }
      losers[begin / grain::light_items].assign(lost.data(), next);
    });
    std::vector<std::uint32_t> left;
    for (const auto& list : losers) left.insert(left.end(), list.begin(), list.end());
    return left;
  }

  rules::Array<rules::Vec3> positions_;
  std::uint32_t index_mask_;
  std::uint64_t round_ = 0;
  Buffer<std::uint32_t> table_, welded_;
  std::atomic<bool> any_shared_ = false;
};

}  // namespace

Buffer<std::uint32_t> weld_vertices(rules::Array<rules::Vec3> positions) { return Welder(positions).run(); }

}  // namespace rastrum
