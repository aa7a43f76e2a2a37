#include "io/models/ply_table.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "device/parallel.hpp"

namespace rastrum::io::ply {

ScalarTable::ScalarTable(const Text& text, const Header& header, const Body& body, std::size_t element,
                         Scratch* scratch)
    : element_(header.elements[element]), scratch_(scratch) {
  const Layout& layout = body.layout(element);
  const std::size_t width = element_.properties.size();
  for (std::size_t p = 0; p < width; ++p) {
    columns_.push_back(layout.stride != 0 ? Field{layout.offsets[p], element_.properties[p].type}
                                          : Field{p * sizeof(double), Scalar::float64});
  }
  if (layout.stride != 0) {
    rows_ = layout.runs.front().bytes.data();
    stride_ = layout.stride;
    order_ = header.order;
    return;
  }
  parsed_ = Column<double>::uninitialized(element_.count * width, scratch);
  rows_ = reinterpret_cast<const char*>(parsed_.data());
  stride_ = width * sizeof(double);
  parse_in_parallel(layout.runs.size(), [&](std::size_t r) {
    body.read(element, layout.runs[r], [&](std::size_t row, const Record& record) {
      for (std::size_t p = 0; p < width; ++p)
        parsed_[row * width + p] = record.list(p).empty() ? 0 : record[p];
    });
    text.file().release(layout.runs[r].bytes);
  });
}

void ScalarTable::add_properties(std::span<const std::size_t> columns, std::size_t count,
                                 std::span<const std::int32_t> rows, PropertyDrafts& properties) const {
  for (const std::size_t column : columns) {
    PropertyDraft property;
    // Returns false if an integer of that type cannot hold some value.
    const auto read_as = [&]<class T>(T /*type*/) {
      Column<T> values(count, scratch_);
      std::atomic<bool> fits = true;
      parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
          const std::size_t row = rows.empty() ? i : rows[i];
          const double value = row < element_.count ? at(row, column) : -1;
          if constexpr (std::is_integral_v<T>) {
            const auto least = static_cast<double>(std::numeric_limits<T>::min());
            if (!(value >= least && value < -least && value == std::floor(value)))
              return static_cast<void>(fits = false);
          }
          values[i] = static_cast<T>(value);
        }
      });
      property.values = std::move(values);
      return fits.load();
    };
    const Scalar type = element_.properties[column].type;
    if (type == Scalar::float32) {
      read_as(float{});
    } else if (is_real(type) || !(read_as(std::int32_t{}) || read_as(std::int64_t{}))) {
      read_as(double{});
    }
    properties.insert_or_assign(element_.properties[column].spelling, std::move(property));
  }
}

std::vector<std::size_t> other_scalars(const Element& element,
                                       std::initializer_list<std::optional<std::size_t>> used) {
  std::vector<std::size_t> others;
  for (std::size_t p = 0; p < element.properties.size(); ++p) {
    if (!element.properties[p].count_type && std::ranges::count(used, std::optional(p)) == 0)
      others.push_back(p);
  }
  return others;
}

}  // namespace rastrum::io::ply
