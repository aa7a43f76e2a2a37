#include "prepare/file_writer.hpp"

namespace rastrum::preparing {
namespace {

using packed::CheckedFile;

static_assert(grain::bytes % CheckedFile::block_bytes == 0);

std::string_view as_text(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace

void Spool::append(std::span<const std::byte> bytes) {
  if (pieces_.empty()) pieces_.emplace_back();
  std::vector<std::byte>& last = pieces_.back().as_vector();
  last.insert(last.end(), bytes.begin(), bytes.end());
  size_ += bytes.size();
  if (last.size() < grain::bytes) return;
  pieces_.back().spill(scratch_);
  pieces_.emplace_back();
}

FileWriter::FileWriter(io::OutputFile& file, Scratch& scratch)
    : file_(file), pending_(CheckedFile::header_bytes), checksums_(scratch) {
  pending_.reserve(grain::bytes);
}

void FileWriter::append(std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const auto taken = bytes.first(std::min(bytes.size(), grain::bytes - pending_.size()));
    pending_.insert(pending_.end(), taken.begin(), taken.end());
    bytes = bytes.subspan(taken.size());
    if (pending_.size() == grain::bytes) flush();
  }
}

void FileWriter::append(const Spool& spool) {
  for (const Column<std::byte>& piece : spool.pieces_) append(piece);
}

void FileWriter::pad_to(std::size_t multiple, std::size_t at_least) {
  append(std::vector<std::byte>(at_least + (multiple - (offset() + at_least) % multiple) % multiple));
}

StoredArray FileWriter::begin_array(std::uint64_t count) {
  if (count == 0) return {};
  pad_to(64);
  return {offset(), count};
}

void FileWriter::flush() {
  assert(written_ % CheckedFile::block_bytes == 0);
  for (std::size_t begin = 0; begin < pending_.size(); begin += CheckedFile::block_bytes) {
    const auto block =
        std::span(pending_).subspan(begin, std::min(CheckedFile::block_bytes, pending_.size() - begin));
    checksums_.push_back(
        packed::checksum_of(block.subspan(written_ + begin == 0 ? CheckedFile::header_bytes : 0)));
  }
  file_.write_at(written_, as_text(pending_));
  written_ += pending_.size();
  pending_.clear();
}

std::uint64_t FileWriter::finish(io::prepared::Header header) {
  pad_to(sizeof(std::uint32_t), CheckedFile::padding);
  flush();
  header.checksums_offset = written_;
  for (const Column<std::byte>& piece : checksums_.pieces_)
    file_.write_at(std::exchange(written_, written_ + piece.size()), as_text(piece));
  std::ranges::copy(io::prepared::magic, header.signature.begin());
  header.version = io::prepared::format_version;
  header.file_size = written_;
  header.checksum = header.expected_checksum();
  file_.write_at(0, as_text(std::as_bytes(std::span(&header, 1))));
  file_.commit();
  return written_;
}

}  // namespace rastrum::preparing
