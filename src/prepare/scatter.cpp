#include "prepare/scatter.hpp"

#include <array>
#include <cassert>
#include <numeric>

namespace rastrum::preparing {

void Scatter::add(io::Column<Entry> entries, std::uint64_t base) {
  assert(std::ranges::is_sorted(entries, {}, &Entry::index));
  if (entries.empty()) return;
  const std::size_t first = entries[0].index;
  runs_.push_back({std::move(entries), base, 0, first});
}

void Scatter::read_in_order(std::size_t count,
                            const std::function<void(std::size_t, std::span<const std::uint64_t>)>& visit) {
  constexpr std::size_t window = std::size_t{1} << 18;
  std::vector<std::uint64_t> values;
  for (std::size_t first = 0; first < count; first += window) {
    const std::size_t end = std::min(first + window, count);
    values.assign(end - first, missing);
    for (Run& run : runs_) {
      if (run.next_index >= end) continue;
      const Entry *next = run.entries.data() + run.taken, *last = run.entries.end();
      for (; next != last && next->index < end; ++next) values[next->index - first] = run.base + next->value;
      run.taken = next - run.entries.data();
      run.next_index = next == last ? SIZE_MAX : next->index;
      if (next == last) run.entries = {};
    }
    visit(first, values);
  }
  runs_.clear();
}

void sort_by_index(std::vector<Scatter::Entry>& entries) {
  constexpr int bits = 11;
  std::vector<Scatter::Entry> sorted(entries.size());
  if (entries.size() < 1U << bits)
    return static_cast<void>(std::ranges::sort(entries, {}, &Scatter::Entry::index));
  for (int shift = 0; shift < 32; shift += bits) {
    std::array<std::uint32_t, 1 << bits> cursors{};
    const auto digit_of = [&](Scatter::Entry entry) { return (entry.index >> shift) % cursors.size(); };
    for (const Scatter::Entry entry : entries) ++cursors[digit_of(entry)];
    std::exclusive_scan(cursors.begin(), cursors.end(), cursors.begin(), 0U);
    for (const Scatter::Entry entry : entries) sorted[cursors[digit_of(entry)]++] = entry;
    entries.swap(sorted);
  }
}

}  // namespace rastrum::preparing
