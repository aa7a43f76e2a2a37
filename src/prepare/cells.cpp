#include "prepare/cells.hpp"

#include <bit>
#include <utility>

#include "device/parallel.hpp"
#include "geometry/spatial_order.hpp"

namespace rastrum::preparing {
namespace {

constexpr std::uint32_t nowhere = UINT32_MAX;

/// For each corner of a record, its bucket or its cell; `nowhere` if it is not inside.
using Places = std::array<std::uint32_t, 3>;

/// In double, where the size of a box of floats neither overflows nor vanishes.
double longest_side(const Extent& extent) {
  const rules::Vec3d size = widened(extent.max) - widened(extent.min);
  return std::max({size.x, size.y, size.z});
}

/// Cubes over a box, numbered along a Morton curve.
class Buckets {
 public:
  Buckets(const Extent& extent, int bits)
      : origin_(widened(extent.min)), last_((1 << bits) - 1), scale_((last_ + 1) / longest_side(extent)) {}

  std::uint32_t of(rules::Vec3 position) const {
    const rules::Vec3d cube = (widened(position) - origin_) * scale_;
    const auto along = [&](double value) { return static_cast<int>(rules::clamp(value, 0.0, last_)); };
    return morton_code(along(cube.x), along(cube.y), along(cube.z));
  }

 private:
  rules::Vec3d origin_;
  double last_, scale_;
};

/// Calls `visit` once with each place that some corner has.
template <class Visit>
void for_each_distinct(const Places& places, const Visit& visit) {
  if (places[0] != nowhere) visit(places[0]);
  if (places[1] != nowhere && places[1] != places[0]) visit(places[1]);
  if (places[2] != nowhere && places[2] != places[0] && places[2] != places[1]) visit(places[2]);
}

/// A stable counting sort of `count` records, from `record_at`, into cells. Each thread takes one range of
/// them.
template <class RecordAt>
class Distribution {
 public:
  Distribution(rules::Array<rules::Vec3> positions, std::size_t count, const RecordAt& record_at,
               const Extent& extent)
      : positions_(positions),
        count_(count),
        record_at_(record_at),
        // A surface fills a few times 4^bits buckets, and each of them should be well below a cell's size.
        bits_(std::clamp((static_cast<int>(std::bit_width(count)) - 12) / 2, 3, 6)),
        buckets_(extent, bits_),
        range_(divide_up(count, worker_count())) {}

  std::vector<Cell> run(io::Scratch* scratch) {
    if (count_ > positions_.size) tabulate_buckets(scratch);
    count_buckets();
    join_buckets(0, cell_of_.size());
    std::vector<Cell> cells;
    cells.reserve(cell_sizes_.size());
    for (const std::size_t size : cell_sizes_) cells.emplace_back(size, scratch);
    move_records(cells);
    return cells;
  }

 private:
  /// Where vertices are shared, each one's bucket is worked out once. The table is also a third of the size
  /// of the positions, which counts where triangles come in any order.
  void tabulate_buckets(io::Scratch* scratch) {
    vertex_buckets_ = {positions_.size, scratch};
    parallel_runs(positions_.size, grain::light_items,
                  [&, table = vertex_buckets_.data()](std::size_t begin, std::size_t end) {
                    for (std::size_t v = begin; v < end; ++v) table[v] = buckets_.of(positions_[v]);
                  });
  }

  template <class Visit>
  void for_each_record(std::size_t begin, std::size_t end, const Visit& visit) const {
    const std::uint32_t* table = vertex_buckets_.empty() ? nullptr : vertex_buckets_.data();
    for (std::size_t i = begin; i < end; ++i) {
      const Record record = record_at_(i);
      const auto bucket_at = [&](int k) {
        if (!record.is_inside(k)) return nowhere;
        return table != nullptr ? table[record.vertex(k)] : buckets_.of(positions_[record.vertex(k)]);
      };
      visit(record, Places{bucket_at(0), bucket_at(1), bucket_at(2)});
    }
  }

  void count_buckets() {
    cell_of_.resize(std::size_t{1} << 3 * bits_);
    counts_.resize(divide_up(count_, range_));
    parallel_runs(count_, range_, [&](std::size_t begin, std::size_t end) {
      std::vector<std::uint32_t>& counts = counts_[begin / range_];
      counts.resize(cell_of_.size());
      for_each_record(begin, end, [&](const Record& /*record*/, const Places& buckets) {
        for_each_distinct(buckets, [&](std::uint32_t bucket) { ++counts[bucket]; });
      });
    });
    starts_.assign(cell_of_.size() + 1, 0);
    for (std::size_t bucket = 0; bucket < cell_of_.size(); ++bucket) {
      starts_[bucket + 1] = starts_[bucket];
      for (const auto& counts : counts_) starts_[bucket + 1] += counts[bucket];
    }
  }

  /// Makes cells of the largest halves of the curve that fit, or of single buckets. A triangle that spans two
  /// buckets of one cell has been counted twice, and leaves a gap.
  void join_buckets(std::size_t first, std::size_t count) {
    const std::size_t size = starts_[first + count] - starts_[first];
    if (size == 0) return;
    if (size > most_records && count > 1) {
      join_buckets(first, count / 2);
      return join_buckets(first + count / 2, count / 2);
    }
    std::fill_n(&cell_of_[first], count, static_cast<std::uint32_t>(cell_sizes_.size()));
    cell_sizes_.push_back(size);
  }

  void move_records(std::vector<Cell>& cells) {
    // Within a cell, each range's records follow those of the range before.
    std::vector<std::vector<Record*>> cursors(counts_.size());
    std::vector<Record*> next(cells.size());
    std::ranges::transform(cells, next.begin(), [](Cell& cell) { return cell.data(); });
    for (std::size_t range = 0; range < counts_.size(); ++range) {
      cursors[range] = next;
      for (std::size_t bucket = 0; bucket < cell_of_.size(); ++bucket)
        next[cell_of_[bucket]] += counts_[range][bucket];
    }
    parallel_runs(count_, range_, [&](std::size_t begin, std::size_t end) {
      Record** own = cursors[begin / range_].data();
      for_each_record(begin, end, [&](const Record& record, const Places& buckets) {
        const auto cell_at = [&](int k) { return buckets[k] == nowhere ? nowhere : cell_of_[buckets[k]]; };
        const Places places{cell_at(0), cell_at(1), cell_at(2)};
        for_each_distinct(places, [&](std::uint32_t cell) {
          const auto corner = [&](int k) {
            return record.vertex(k) | (places[k] == cell ? Record::inside_bit : 0);
          };
          assert(own[cell] < cells[cell].end());
          *own[cell]++ = {record.id, {corner(0), corner(1), corner(2)}};
        });
      });
    });
  }

  rules::Array<rules::Vec3> positions_;
  std::size_t count_;
  const RecordAt& record_at_;
  int bits_;
  Buckets buckets_;
  std::size_t range_;
  io::Column<std::uint32_t> vertex_buckets_;
  std::vector<std::vector<std::uint32_t>> counts_;  ///< of each range, by bucket
  std::vector<std::uint64_t> starts_;               ///< of each bucket, if they lay one after another
  std::vector<std::uint32_t> cell_of_;              ///< each bucket
  std::vector<std::size_t> cell_sizes_;
};

Extent extent_within(rules::Array<rules::Vec3> positions, const Cell& cell) {
  std::vector<Extent> parts(divide_up(cell.size(), grain::light_items));
  parallel_runs(cell.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    Extent part;
    for (const Record& record : std::span(cell).subspan(begin, end - begin)) {
      for (int k = 0; k < 3; ++k) {
        if (record.is_inside(k)) part.add(positions[record.vertex(k)]);
      }
    }
    parts[begin / grain::light_items] = part;
  });
  Extent whole;
  for (const Extent& part : parts) whole.add(part);
  return whole;
}

bool can_be_split(std::size_t count, const Extent& extent) {
  return count > most_records && !extent.empty() && longest_side(extent) > 0;
}

/// Appends a cell, or the smaller ones into which it splits. Each split measures its own box, so a stray
/// vertex far away costs one more pass, and no resolution.
void append_split(rules::Array<rules::Vec3> positions, Cell cell, io::Scratch* scratch,
                  std::vector<Cell>& cells) {
  const Extent extent = cell.size() > most_records ? extent_within(positions, cell) : Extent{};
  if (!can_be_split(cell.size(), extent)) return cells.push_back(std::move(cell));
  const auto record_at = [records = cell.data()](std::size_t i) { return records[i]; };
  std::vector<Cell> smaller = Distribution(positions, cell.size(), record_at, extent).run(scratch);
  cell = {};
  for (Cell& each : smaller) append_split(positions, std::move(each), scratch, cells);
}

template <class RecordAt>
std::vector<Cell> sort_records(rules::Array<rules::Vec3> positions, std::size_t count,
                               const RecordAt& record_at, const Extent& extent, io::Scratch* scratch) {
  std::vector<Cell> cells;
  if (can_be_split(count, extent)) {
    for (Cell& cell : Distribution(positions, count, record_at, extent).run(scratch))
      append_split(positions, std::move(cell), scratch, cells);
  } else if (count != 0) {
    Cell& all = cells.emplace_back(count, scratch);
    for (std::size_t i = 0; i < count; ++i) all[i] = record_at(i);
  }
  return cells;
}

}  // namespace

std::vector<Slice> slices_of(std::span<const Cell> cells) {
  std::vector<Slice> slices;
  for (std::size_t c = 0; c < cells.size(); ++c) {
    for (std::size_t first = 0; first < cells[c].size(); first += most_records)
      slices.push_back(
          {c, std::span(cells[c]).subspan(first, std::min(most_records, cells[c].size() - first))});
  }
  return slices;
}

std::vector<Cell> sort_triangles(const rules::MeshGeometry& mesh, const Extent& extent,
                                 io::Scratch* scratch) {
  const auto record_at = [triangles = mesh.triangles](std::size_t i) {
    const rules::Corners c = triangles[i];
    return Record{static_cast<std::uint32_t>(i),
                  {c.x | Record::inside_bit, c.y | Record::inside_bit, c.z | Record::inside_bit}};
  };
  return sort_records(mesh.positions, mesh.triangles.size, record_at, extent, scratch);
}

std::vector<Cell> sort_points(rules::Array<rules::Vec3> positions, std::span<const std::uint32_t> numbers,
                              const Extent& extent, io::Scratch* scratch) {
  const auto record_at = [numbers](std::size_t i) {
    const auto number = numbers.empty() ? static_cast<std::uint32_t>(i) : numbers[i];
    return Record{number, {number | Record::inside_bit, number, number}};
  };
  return sort_records(positions, numbers.empty() ? positions.size : numbers.size(), record_at, extent,
                      scratch);
}

}  // namespace rastrum::preparing
