#pragma once

// Writes a prepared file from its start to its end, and checksums each block on the way.

#include "io/output_file.hpp"
#include "io/prepared/catalog.hpp"
#include "io/scratch.hpp"

namespace rastrum::preparing {

using io::Column, io::Scratch;
using io::prepared::StoredArray;

/// Bytes that are gathered now and written later. Beyond the first megabyte they wait in scratch.
class Spool {
 public:
  explicit Spool(Scratch& scratch) : scratch_(&scratch) {}

  void append(std::span<const std::byte> bytes);
  std::uint64_t size() const { return size_; }

 private:
  friend class FileWriter;

  Scratch* scratch_;
  std::vector<Column<std::byte>> pieces_;
  std::uint64_t size_ = 0;
};

/// A Spool of one type of values.
template <class T>
class SpooledArray : public Spool {
 public:
  using Spool::Spool;

  void append(std::span<const T> values) { Spool::append(std::as_bytes(values)); }
  void push_back(const T& value) { append({&value, 1}); }
  std::uint64_t count() const { return size() / sizeof(T); }
};

/// Every call throws FileError. Nothing appears unless finish() returns.
class FileWriter {
 public:
  /// Both must outlive it.
  FileWriter(io::OutputFile& file, Scratch& scratch);

  /// Where the next byte goes.
  std::uint64_t offset() const { return written_ + pending_.size(); }

  void append(std::span<const std::byte> bytes);
  void append(const Spool& spool);

  /// Both start the array at a multiple of 64, unless it is empty.
  template <class T>
  StoredArray append_array(rules::Array<T> values) {
    const StoredArray stored = begin_array(values.size);
    append(std::as_bytes(std::span(values.data, values.size)));
    return stored;
  }
  template <class T>
  StoredArray append_array(const SpooledArray<T>& values) {
    const StoredArray stored = begin_array(values.count());
    append(values);
    return stored;
  }

  /// Adds the checksums, and a header with the catalog's fields from `header`. Returns the file's size.
  std::uint64_t finish(io::prepared::Header header);

 private:
  StoredArray begin_array(std::uint64_t count);
  void pad_to(std::size_t multiple, std::size_t at_least = 0);
  void flush();

  io::OutputFile& file_;
  std::uint64_t written_ = 0;       ///< whole blocks, until the end
  std::vector<std::byte> pending_;  ///< what follows those
  SpooledArray<std::uint32_t> checksums_;
};

}  // namespace rastrum::preparing
