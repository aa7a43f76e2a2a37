#pragma once

// Arrays that may be larger than memory. They lie in a file without a name, which is mapped, so the system
// keeps as much of them in its cache as it can spare, and the file ends with the process however that ends.

#include <algorithm>
#include <filesystem>

#include "device/memory.hpp"

namespace rastrum::io {

/// Threads may use one at the same time.
class Scratch {
 public:
  /// Throws FileError if no file can be made in `folder`.
  explicit Scratch(std::filesystem::path folder);

  /// Returns zeros, which may outlive this object. Their room on the disk is taken now, and given back when
  /// they are released. A vector load may start at the last of them. Throws FileError if the disk is full.
  std::shared_ptr<void> allocate(std::size_t bytes);

 private:
  struct File;

  std::shared_ptr<File> file_;
  std::mutex mutex_;
  /// Small arrays share a mapping, since a process may have only so many.
  std::shared_ptr<std::byte> mapping_;
  std::size_t mapping_start_ = 0, mapping_end_ = 0, used_ = 0;  ///< offsets in the file
};

/// Gives back the room of some bytes in scratch that will not be read again, before they are released.
void discard(std::span<const std::byte> bytes);

/// An array that is a std::vector, or lies in scratch. Each `scratch` below may be null, which means memory.
template <class T>
class Column {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Column() = default;
  explicit Column(std::vector<T> values) : vector_(std::move(values)) {}

  /// `count` values that are yet to be written. In scratch they start as zeros.
  Column(std::size_t count, Scratch* scratch) {
    if (scratch == nullptr || count == 0) {
      resize_large(vector_, count);
      return;
    }
    outside_ = std::static_pointer_cast<T>(scratch->allocate(count * sizeof(T)));
    outside_size_ = count;
  }

  /// The same for an array that will not become a std::vector, which saves clearing it.
  static Column uninitialized(std::size_t count, Scratch* scratch) {
    if (scratch != nullptr) return {count, scratch};
    Column column;
    column.outside_ = std::static_pointer_cast<T>(allocate_host(count * sizeof(T)));
    column.outside_size_ = count;
    return column;
  }

  T* data() { return outside_ ? outside_.get() : vector_.data(); }
  const T* data() const { return outside_ ? outside_.get() : vector_.data(); }
  std::size_t size() const { return outside_ ? outside_size_ : vector_.size(); }
  bool empty() const { return size() == 0; }
  T* begin() { return data(); }
  T* end() { return data() + size(); }
  const T* begin() const { return data(); }
  const T* end() const { return data() + size(); }
  T& operator[](std::size_t index) { return data()[index]; }
  const T& operator[](std::size_t index) const { return data()[index]; }

  /// Brings the values into memory, if they are not there.
  std::vector<T>& as_vector() {
    if (outside_) [[unlikely]]
      *this = Column(std::vector<T>(begin(), end()));
    return vector_;
  }

  /// Moves the values out of memory.
  void spill(Scratch* scratch) {
    if (scratch != nullptr && !outside_) move_to(Column(size(), scratch));
  }

  /// Appends copies of `value` up to `count` values, which may move all of them.
  void grow(std::size_t count, const T& value, Scratch* scratch) {
    const std::size_t before = size();
    if (count <= before) return;
    if (scratch == nullptr) return as_vector().resize(count, value);
    move_to(Column(count, scratch));
    std::fill(begin() + before, end(), value);
  }

 private:
  void move_to(Column other) {
    std::copy(begin(), end(), other.begin());
    *this = std::move(other);
  }

  std::vector<T> vector_;
  std::shared_ptr<T> outside_;
  std::size_t outside_size_ = 0;
};

}  // namespace rastrum::io
