#pragma once

// Cells find values for indices all over a mesh. Storing each at its index would write the same pages of a
// file again and again, so they are kept as sorted runs and merged, as in an external sort.

#include <functional>

#include "io/scratch.hpp"

namespace rastrum::preparing {

class Scatter {
 public:
  /// What an index that got no value reads as.
  static constexpr std::uint64_t missing = UINT64_MAX;

  struct Entry {
    std::uint32_t index, value;
  };

  /// Takes entries that are sorted by index. `base` is added to each value.
  void add(io::Column<Entry> entries, std::uint64_t base = 0);

  /// Gives `visit` the values of all indices below `count`, in windows of a multiple of 1024 but for the
  /// last, with the first index of each. That uses them up.
  void read_in_order(std::size_t count,
                     const std::function<void(std::size_t, std::span<const std::uint64_t>)>& visit);

 private:
  struct Run {
    io::Column<Entry> entries;
    std::uint64_t base;
    std::size_t taken = 0;
    std::size_t next_index =
        0;  ///< of the first entry that is not taken, so that passing a run touches no page
  };

  std::vector<Run> runs_;
};

/// A radix sort.
void sort_by_index(std::vector<Scatter::Entry>& entries);

}  // namespace rastrum::preparing
