#pragma once

// Finding a PLY file's records, so that threads can read them from many places at once.

#include <span>

#include "io/models/ply_header.hpp"

namespace rastrum::io::ply {

/// Consecutive records of one element.
struct Run {
  std::string_view bytes;
  std::size_t first;
  std::size_t count;
};

struct Layout {
  std::vector<Run> runs;
  /// Of a binary element whose records all have one shape, the bytes from one to the next; else 0.
  std::size_t stride = 0;
  /// With a stride, where each property starts: a list with its length.
  std::vector<std::size_t> offsets;
};

class Record {
 public:
  std::span<const double> list(std::size_t property) const {
    return {values_.data() + starts_[property], values_.data() + starts_[property + 1]};
  }
  double operator[](std::size_t property) const { return values_[starts_[property]]; }

 private:
  friend class Body;
  std::vector<double> values_;
  std::vector<std::size_t> starts_;
  const char* place_ = nullptr;
};

class Body {
 public:
  /// Text has one record a line, unless `flowing`: then line ends count as blanks, and one thread reads it.
  Body(const Text& text, const Header& header, bool flowing);

  const Layout& layout(std::size_t element) const { return layouts_[element]; }

  /// Bytes after the last element, white space aside.
  std::string_view surplus() const { return surplus_; }

  /// Returns the end of the run's last record.
  const char* read(std::size_t element, const Run& run,
                   const std::function<void(std::size_t, const Record&)>& visit) const;

  [[noreturn]] void fail(const char* place, const std::string& cause) const;
  [[noreturn]] void fail(const Record& record, const std::string& cause) const { fail(record.place_, cause); }

 private:
  template <class Next, class HasEnded>
  void read_record(const Element& element, Record& record, const Next& next, const HasEnded& has_ended) const;
  bool locate_uniform(const Element& element, ByteCursor& cursor, Layout& layout) const;
  void locate_by_reading(std::size_t element, std::string_view& rest);
  void locate_lines();

  const Text& text_;
  const Header& header_;
  bool flowing_;
  std::vector<Layout> layouts_;
  std::string_view surplus_;
};

}  // namespace rastrum::io::ply
