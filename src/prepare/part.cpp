#include "prepare/part.hpp"

#include <bit>
#include <utility>

#include "prepare/scatter.hpp"

namespace rastrum::preparing {
namespace {

/// The set of a part's vertices, as the words of a bitmap over the whole mesh that are not zero. Neighbours
/// mostly have near numbers, so there are few words, and their hash table stays in the cache.
class VertexSet {
 public:
  VertexSet() { rebuild(1024); }

  /// Returns a handle, from which index_of() later gives the vertex's rank.
  std::uint32_t insert(std::uint32_t number) {
    const std::uint32_t key = number / word_bits, bit = number % word_bits;
    Scatter::Entry* slot = &find(key);
    if (slot->index != key) [[unlikely]]
      slot = &add_word(key);
    words_[slot->value] |= std::uint64_t{1} << bit;
    return slot->value * word_bits + bit;
  }

  /// Ends the insertions, and returns the numbers in ascending order.
  std::vector<std::uint32_t> finish() {
    std::erase_if(slots_, [](Scatter::Entry slot) { return slot.index == no_key; });
    sort_by_index(slots_);
    std::vector<std::uint32_t> numbers;
    first_ranks_.resize(words_.size());
    for (const auto [key, word] : slots_) {
      first_ranks_[word] = static_cast<std::uint32_t>(numbers.size());
      for (std::uint64_t bits = words_[word]; bits != 0; bits &= bits - 1)
        numbers.push_back(key * word_bits + std::countr_zero(bits));
    }
    return numbers;
  }

  std::uint32_t index_of(std::uint32_t handle) const {
    const std::uint64_t below = words_[handle / word_bits] & ((std::uint64_t{1} << handle % word_bits) - 1);
    return first_ranks_[handle / word_bits] + count_bits(below);
  }

 private:
  static constexpr std::uint32_t word_bits = 64, no_key = UINT32_MAX;

  /// For x86-64's baseline, std::popcount is a call into the compiler's library.
  static std::uint32_t count_bits(std::uint64_t bits) {
    bits -= bits >> 1 & 0x5555555555555555U;
    bits = (bits & 0x3333333333333333U) + (bits >> 2 & 0x3333333333333333U);
    return static_cast<std::uint32_t>(((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FU) * 0x0101010101010101U >>
                                      56);
  }

  Scatter::Entry& find(std::uint32_t key) {
    std::size_t place = key * 0x9E3779B1U >> shift_;
    while (slots_[place].index != key && slots_[place].index != no_key)
      place = (place + 1) & (slots_.size() - 1);
    return slots_[place];
  }

  Scatter::Entry& add_word(std::uint32_t key) {
    if (words_.size() > slots_.size() / 2) rebuild(2 * slots_.size());
    words_.push_back(0);
    return find(key) = {key, static_cast<std::uint32_t>(words_.size() - 1)};
  }

  void rebuild(std::size_t size) {
    const std::vector<Scatter::Entry> old =
        std::exchange(slots_, std::vector<Scatter::Entry>(size, {no_key, 0}));
    shift_ = 32 - std::countr_zero(size);
    for (const Scatter::Entry slot : old) {
      if (slot.index != no_key) find(slot.index) = slot;
    }
  }

  std::vector<Scatter::Entry> slots_;  ///< from a word's key to its place in `words_`
  std::vector<std::uint64_t> words_;
  std::vector<std::uint32_t> first_ranks_;  ///< of each word's lowest vertex
  int shift_ = 0;
};

void load_triangles(std::span<const Record> records, Taking taking, Part& part) {
  const auto is_taken = [&](const Record& record) {
    return taking == Taking::own_triangles ? record.is_inside(0) : !record.is_gap();
  };
  // Find the vertices that are used.
  VertexSet vertices;
  part.ids.reserve(records.size());
  part.triangles.reserve(records.size());
  for (const Record& record : records) {
    if (!is_taken(record)) continue;
    part.ids.push_back(record.id);
    part.triangles.push_back({vertices.insert(record.vertex(0)), vertices.insert(record.vertex(1)),
                              vertices.insert(record.vertex(2))});
  }
  part.numbers = vertices.finish();
  // Number the corners by them, and mark the few that lie in other cells.
  for (rules::Corners& c : part.triangles)
    c = {vertices.index_of(c.x), vertices.index_of(c.y), vertices.index_of(c.z)};
  if (taking != Taking::every_triangle) return;
  part.is_inside.assign(part.numbers.size(), 1);
  const rules::Corners* next = part.triangles.data();
  for (const Record& record : records) {
    if (!is_taken(record)) continue;
    if (!record.is_inside(0)) part.is_inside[next->x] = 0;
    if (!record.is_inside(1)) part.is_inside[next->y] = 0;
    if (!record.is_inside(2)) part.is_inside[next->z] = 0;
    ++next;
  }
}

}  // namespace

Part load_part(std::span<const Record> records, rules::Array<rules::Vec3> positions, Taking taking) {
  assert(records.size() <= most_records);
  Part part;
  if (taking == Taking::points) {
    for (const Record& record : records) part.numbers.push_back(record.id);
  } else {
    load_triangles(records, taking, part);
  }
  assert(std::ranges::is_sorted(part.ids) && std::ranges::is_sorted(part.numbers));
  part.positions = pick_values(positions, part.numbers);
  return part;
}

}  // namespace rastrum::preparing
