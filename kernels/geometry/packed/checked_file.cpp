#include "geometry/packed/checked_file.hpp"

#include <isa-l/crc.h>

#include "device/parallel.hpp"
#include "rastrum/error.hpp"

namespace rastrum::packed {

std::uint32_t checksum_of(std::span<const std::byte> bytes, std::uint32_t before) {
  return crc32_gzip_refl(before, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

CheckedFile::CheckedFile(std::filesystem::path path, std::span<const std::byte> bytes,
                         std::span<const std::uint32_t> checksums, std::shared_ptr<const void> owner)
    : bytes_(bytes),
      arrays_end_(bytes.size() - padding),
      is_checked_(checksums.size()),
      checksums_(checksums),
      path_(std::move(path)),
      owner_(std::move(owner)) {
  assert(bytes.size() >= header_bytes + padding && checksums.size() == divide_up(bytes.size(), block_bytes));
  assert(reinterpret_cast<std::uintptr_t>(bytes.data()) % 64 == 0);
}

void CheckedFile::fail(const std::string& cause) const {
  throw FileError(path_, "the file is damaged: " + cause + ". Copy it again, or prepare it again");
}

void CheckedFile::fail(const char* cause) const { fail(std::string(cause)); }

void CheckedFile::compare_checksum(std::size_t block) const {
  const std::size_t begin = std::max(block * block_bytes, header_bytes),
                    end = std::min((block + 1) * block_bytes, bytes_.size());
  if (checksum_of(bytes_.subspan(begin, end - begin)) != checksums_[block])
    fail("bytes " + std::to_string(begin) + " to " + std::to_string(end - 1) +
         " do not match their checksum");
  is_checked_[block].store(true, std::memory_order_relaxed);
}

void CheckedFile::check_bytes(std::size_t offset, std::size_t size) const {
  if (size == 0 || offset >= bytes_.size()) return;
  const std::size_t first = offset >> block_bits, count = divide_up(offset + size, block_bytes) - first;
  parallel_runs(count, 16 * grain::bytes / block_bytes, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) check_block(first + i);
  });
}

}  // namespace rastrum::packed
