#pragma once

// A scene's arrays on their way to a device, with the checks that those of a prepared file need.

#include "device/cuda/page_cache.hpp"
#include "geometry/packed/packed_mesh.hpp"

namespace rastrum::cuda {

/// `file` is the one in which the values may lie, or null.
template <class T>
HostArray host_array(rules::Array<T> values, const packed::CheckedFile* file = nullptr,
                     std::size_t record = sizeof(T)) {
  HostArray array{std::as_bytes(std::span(values.data, values.data != nullptr ? values.size : 0)), record};
  if (file != nullptr)
    array.check = [file](HostArray::Bytes part) {
      file->check_all(rules::Array<std::byte>{part.data(), part.size()});
    };
  return array;
}

/// The same for words that index an array of `count` values.
template <class T>
HostArray host_indices(rules::Array<T> indices, const packed::CheckedFile* file, std::size_t count) {
  HostArray array = host_array(indices, file);
  if (file == nullptr) return array;
  array.check_id = count;
  array.check = [file, count, checksums = array.check](HostArray::Bytes part) {
    checksums(part);
    const std::span words(reinterpret_cast<const std::uint32_t*>(part.data()),
                          part.size() / sizeof(std::uint32_t));
    if (std::ranges::any_of(words, [&](std::uint32_t word) { return word >= count; }))
      file->fail("an index is out of range");
  };
  return array;
}

/// The part of a prepared file in which some records lie, each of which may start on any byte.
struct RecordRange {
  std::uint64_t first = UINT64_MAX, end = 0;
  std::size_t record = 0;

  /// A field is read by whole, aligned words, so a read may reach this far past a record.
  static constexpr std::size_t overreach = 32;

  void add(std::uint64_t offset, std::size_t size, std::size_t read_at_once) {
    first = std::min(first, offset / sizeof(std::uint64_t) * sizeof(std::uint64_t));
    end = std::max(end, offset + size);
    record = std::max(record, read_at_once + overreach);
  }

  HostArray in(const packed::CheckedFile& file) const {
    return end == 0 ? HostArray{}
                    : host_array(file.array_at<std::uint8_t>(first, end - first), &file, record);
  }

  packed::FileRange at(const void* device) const { return {static_cast<const std::uint8_t*>(device), first}; }
};

/// These read, and check, the whole table of meshlets and all blocks of the locator.
RecordRange find_meshlet_bytes(const packed::PackedMesh& mesh);
RecordRange find_locator_fields(const packed::PackedMesh& mesh);

}  // namespace rastrum::cuda
