#pragma once

// The bytes of a prepared file, each block of which is compared with its checksum when it is first used.

#include <atomic>
#include <filesystem>
#include <memory>
#include <span>
#include <vector>

#include "simd/scalar.hpp"

namespace rastrum::packed {

/// The CRC-32 of zlib and PNG. `before` is that of the bytes that come before these.
std::uint32_t checksum_of(std::span<const std::byte> bytes, std::uint32_t before = 0);

/// Threads may use one at the same time. Every failure is a FileError that calls the file damaged.
class CheckedFile {
 public:
  static constexpr int block_bits = 14;
  static constexpr std::size_t block_bytes = std::size_t{1} << block_bits;
  /// The file's header has a checksum of its own, and is left out of the first block's.
  static constexpr std::size_t header_bytes = 64;
  /// No array reaches into so many of the last bytes, so a vector load that starts in one stays in the file.
  static constexpr std::size_t padding = 256;

  /// `bytes` start with the header, and are aligned to 64. `checksums` has one for each of their blocks.
  /// `owner` keeps both in memory.
  CheckedFile(std::filesystem::path path, std::span<const std::byte> bytes,
              std::span<const std::uint32_t> checksums, std::shared_ptr<const void> owner);

  /// Returns where an array lies, without reading it. Throws unless it is aligned and within the file.
  template <class T>
  rules::Array<T> array_at(std::uint64_t offset, std::uint64_t count) const {
    if (offset > arrays_end_ || count > (arrays_end_ - offset) / sizeof(T) || offset % alignof(T) != 0)
      fail("an array lies outside it");
    return {reinterpret_cast<const T*>(bytes_.data() + offset), count};
  }

  /// Where an offset points, if it is within the file. That is good enough for a prefetch.
  const std::byte* address_of(std::uint64_t offset) const {
    return bytes_.data() + rules::lesser<std::uint64_t>(offset, arrays_end_);
  }

  /// Must precede the reading of one value, which is smaller than a block. Memory that is not the file's
  /// passes.
  void check(const void* first, std::size_t size) const {
    assert(size >= 1 && size <= block_bytes);
    const std::size_t offset = offset_of(first);
    if (offset >= arrays_end_) return;
    check_block(offset >> block_bits);
    check_block((offset + size - 1) >> block_bits);
  }

  template <class T>
  const T& checked(const T& value) const {
    check(&value, sizeof value);
    return value;
  }

  /// The same for some values of an array in the file, none of which straddles two blocks.
  template <class T>
  void check_each(rules::Array<T> values, rules::Array<std::int32_t> indices) const {
    const std::size_t first = offset_of(values.data);
    if (first >= arrays_end_) return;
    for (std::size_t i = 0; i < indices.size; ++i)
      check_block((first + indices[i] * sizeof(T)) >> block_bits);
  }

  /// The same for a whole array, on the current ThreadPool.
  template <class T>
  void check_all(rules::Array<T> values) const {
    check_bytes(offset_of(values.data), values.size * sizeof(T));
  }
  void check_everything() const { check_bytes(0, bytes_.size()); }

  [[noreturn]] void fail(const std::string& cause) const;
  [[noreturn]] void fail(const char* cause) const;

 private:
  std::size_t offset_of(const void* address) const {
    return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(bytes_.data());
  }

  void check_block(std::size_t block) const {
    // The bytes never change, so the flag orders nothing. At worst two threads check the same block.
    if (!is_checked_[block].load(std::memory_order_relaxed)) [[unlikely]]
      compare_checksum(block);
  }

  void compare_checksum(std::size_t block) const;
  void check_bytes(std::size_t offset, std::size_t size) const;

  std::span<const std::byte> bytes_;
  std::size_t arrays_end_;
  mutable std::vector<std::atomic<bool>> is_checked_;
  std::span<const std::uint32_t> checksums_;
  std::filesystem::path path_;
  std::shared_ptr<const void> owner_;
};

}  // namespace rastrum::packed
