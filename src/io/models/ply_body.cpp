#include "io/models/ply_body.hpp"

#include <cmath>

#include "device/parallel.hpp"

namespace rastrum::io::ply {
namespace {

constexpr std::size_t run_records = grain::light_items;

std::string records_of(const Element& element) {
  if (element.name == "vertex") return "vertices";
  return element.name == "face" ? "faces" : quote(element.name) + " records";
}

std::size_t least_bytes(const Element& element, bool binary) {
  std::size_t bytes = 0;
  for (const Property& property : element.properties)
    bytes += binary ? size_of(property.count_type.value_or(property.type)) : 1;
  return bytes;
}

bool is_length(double value) { return value >= 0 && value < 4e9 && value == std::floor(value); }

}  // namespace

Body::Body(const Text& text, const Header& header, bool flowing)
    : text_(text),
      header_(header),
      flowing_(flowing),
      layouts_(header.elements.size()),
      surplus_(header.body, text.all().data() + text.all().size()) {
  for (std::size_t e = 0; e < layouts_.size(); ++e) {
    const Element& element = header.elements[e];
    if (element.count == 0 || element.properties.empty()) continue;
    if (element.count > surplus_.size() / least_bytes(element, header.binary))
      fail(surplus_.data(), too_many(element.count, records_of(element), surplus_.size()));
    if (!header.binary && !flowing) continue;
    if (ByteCursor cursor(text.file(), surplus_.data(), header.order);
        header.binary && locate_uniform(element, cursor, layouts_[e])) {
      surplus_ = cursor.rest();
    } else {
      locate_by_reading(e, surplus_);
    }
  }
  if (!header.binary && !flowing) locate_lines();
  Cursor after(text, surplus_);
  after.next_content();
  surplus_ = after.rest();
}

void Body::fail(const char* place, const std::string& cause) const {
  if (header_.binary) text_.file().fail_at_byte(place, cause);
  text_.fail(place, cause);
}

/// Guesses that every record is shaped like the first, and checks that in parallel.
bool Body::locate_uniform(const Element& element, ByteCursor& cursor, Layout& layout) const {
  const char* first = cursor.place();
  std::vector<std::size_t> offsets;
  std::vector<std::pair<std::size_t, std::size_t>> length_fields;
  for (const Property& property : element.properties) {
    offsets.push_back(cursor.place() - first);
    const double length = property.count_type ? cursor.read(*property.count_type) : 1;
    if (!is_length(length)) return false;
    if (property.count_type) length_fields.emplace_back(offsets.back(), size_of(*property.count_type));
    cursor.take(static_cast<std::uint64_t>(length), size_of(property.type));
  }
  const std::size_t stride = cursor.place() - first;
  if (element.count - 1 > cursor.rest().size() / stride) return false;
  cursor.take(element.count - 1, stride);
  std::vector<Run> runs(divide_up(element.count, run_records));
  std::atomic<bool> uniform = true;
  parallel_runs(element.count, run_records, [&](std::size_t begin, std::size_t end) {
    const std::string_view bytes(first + begin * stride, (end - begin) * stride);
    runs[begin / run_records] = {bytes, begin, end - begin};
    for (const auto& [offset, size] : length_fields) {
      for (std::size_t byte = offset; byte < offset + size && uniform; ++byte) {
        int differing = 0;
        for (std::size_t at = byte; at < bytes.size(); at += stride) differing |= bytes[at] ^ first[byte];
        if (differing != 0) uniform = false;
      }
    }
    text_.file().release(bytes);
  });
  if (uniform) layout = {std::move(runs), stride, std::move(offsets)};
  return uniform;
}

void Body::locate_by_reading(std::size_t element, std::string_view& rest) {
  const std::size_t total = header_.elements[element].count;
  for (std::size_t first = 0; first < total; first += run_records) {
    Run run{rest, first, std::min(run_records, total - first)};
    run.bytes = {rest.data(), read(element, run, [](std::size_t, const Record&) {})};
    text_.file().release(run.bytes);
    rest.remove_prefix(run.bytes.size());
    layouts_[element].runs.push_back(run);
  }
}

void Body::locate_lines() {
  std::vector<std::string_view> parts = split_lines(text_, surplus_);
  std::vector<std::size_t> lines(parts.size());
  parallel_for(parts.size(), [&](std::size_t p) {
    std::size_t count = 0;
    for (Cursor cursor(text_, parts[p]); cursor.next_content(); cursor.next_line()) ++count;
    lines[p] = count;
    text_.file().release(parts[p]);
  });
  const char* end = surplus_.data() + surplus_.size();
  std::size_t p = 0;
  for (std::size_t e = 0; e < layouts_.size(); ++e) {
    const Element& element = header_.elements[e];
    for (std::size_t first = 0; first < element.count && !element.properties.empty();) {
      while (p < parts.size() && lines[p] == 0) ++p;
      if (p == parts.size())
        fail(end, "the file is cut short: it has " + std::to_string(first) + " of its " +
                      std::to_string(element.count) + " " + records_of(element));
      const std::size_t count = std::min<std::size_t>(lines[p], element.count - first);
      Cursor cursor(text_, count == lines[p] ? parts[p].substr(parts[p].size()) : parts[p]);
      for (std::size_t i = 0; i < count && cursor.next_content(); ++i) cursor.next_line();
      layouts_[e].runs.push_back({{parts[p].data(), cursor.place()}, first, count});
      parts[p] = cursor.rest();
      lines[p] -= count;
      first += count;
    }
  }
  surplus_ = {parts[p].data(), end};
}

template <class Next, class HasEnded>
void Body::read_record(const Element& element, Record& record, const Next& next,
                       const HasEnded& has_ended) const {
  record.values_.clear();
  record.starts_.assign(1, 0);
  for (const Property& property : element.properties) {
    // Some exporters declare a list for the vertices, and write none.
    const double length =
        !property.count_type ? 1 : (has_ended() && element.name == "vertex" ? 0 : next(*property.count_type));
    if (!is_length(length)) fail(record, "the length of a list is not a count");
    for (auto left = static_cast<std::size_t>(length); left > 0; --left)
      record.values_.push_back(next(property.type));
    record.starts_.push_back(record.values_.size());
  }
}

const char* Body::read(std::size_t element, const Run& run,
                       const std::function<void(std::size_t, const Record&)>& visit) const {
  Record record;
  Cursor words(text_, run.bytes);
  ByteCursor bytes(text_.file(), run.bytes.data(), header_.order);
  for (std::size_t i = 0; i < run.count; ++i) {
    if (header_.binary) {
      record.place_ = bytes.place();
      read_record(
          header_.elements[element], record, [&](Scalar type) { return bytes.read(type); },
          [] { return false; });
    } else {
      words.next_content();
      record.place_ = words.place();
      read_record(
          header_.elements[element], record,
          [&](Scalar) {
            if (flowing_) words.next_content();
            return words.number();
          },
          [&] { return !flowing_ && !words.more(); });
      if (!flowing_ && words.more())
        words.fail("the line has more values than the header declares for " +
                   records_of(header_.elements[element]));
    }
    visit(run.first + i, record);
  }
  return header_.binary ? bytes.place() : words.place();
}

}  // namespace rastrum::io::ply
