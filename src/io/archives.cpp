#include "io/archives.hpp"

#include <isa-l/igzip_lib.h>
#include <minizip/unzip.h>

#include <algorithm>
#include <vector>

#include "io/text.hpp"

namespace rastrum::io {
namespace {

constexpr std::size_t piece_bytes = 1 << 18;

/// Models as text shrink about 10 to 1, and deflate at most 1032 to 1.
void require_modest(const InputFile& file, std::size_t unpacked_bytes) {
  if (unpacked_bytes > (std::size_t{64} << 20) + 200 * file.bytes().size())
    file.fail("it unpacks to more than the limit of 64 MiB and 200 times its size");
}

}  // namespace

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B\x08"); }

InputFile gunzip(const InputFile& file) {
  std::string whole;
  std::vector<std::uint8_t> piece(piece_bytes);
  const auto state = std::make_unique<inflate_state>();
  std::string_view rest = file.bytes();
  // A file may be several members, one after another.
  while (is_gzip(rest)) {
    isal_inflate_init(state.get());
    state->crc_flag = ISAL_GZIP;
    while (state->block_state != ISAL_BLOCK_FINISH) {
      const auto offered = static_cast<std::uint32_t>(std::min<std::size_t>(rest.size(), 1 << 30));
      state->next_in = reinterpret_cast<std::uint8_t*>(const_cast<char*>(rest.data()));
      state->avail_in = offered;
      state->next_out = piece.data();
      state->avail_out = piece_bytes;
      if (isal_inflate(state.get()) < 0) file.fail("its gzip data is damaged");
      rest.remove_prefix(offered - state->avail_in);
      whole.append(reinterpret_cast<const char*>(piece.data()), piece_bytes - state->avail_out);
      require_modest(file, whole.size());
      if (state->block_state != ISAL_BLOCK_FINISH && state->avail_in == offered &&
          state->avail_out == piece_bytes)
        file.fail("the file is cut short in its gzip data");
    }
  }
  if (rest.find_first_not_of('\0') != std::string_view::npos) file.fail("other bytes follow its gzip data");
  if (whole.empty()) file.fail("the file is empty once it is unpacked");
  return file.unpacked(std::move(whole));
}

/// minizip's handle, and the place in memory that it takes for a file.
struct ZipArchive::Source {
  std::string_view bytes;
  std::uint64_t at = 0;
  std::unique_ptr<void, int (*)(unzFile)> handle{nullptr, unzClose};

  static Source& of(voidpf stream) { return *static_cast<Source*>(stream); }

  void open() {
    zlib_filefunc64_def calls{};
    calls.opaque = this;
    calls.zopen64_file = [](voidpf self, const void*, int) { return self; };
    calls.zread_file = [](voidpf, voidpf stream, void* to, uLong size) -> uLong {
      Source& s = of(stream);
      const std::size_t count = s.bytes.copy(static_cast<char*>(to), size, s.at);
      s.at += count;
      return count;
    };
    calls.ztell64_file = [](voidpf, voidpf stream) -> ZPOS64_T { return of(stream).at; };
    calls.zseek64_file = [](voidpf, voidpf stream, ZPOS64_T offset, int origin) -> long {
      Source& s = of(stream);
      offset +=
          origin == ZLIB_FILEFUNC_SEEK_SET ? 0 : (origin == ZLIB_FILEFUNC_SEEK_CUR ? s.at : s.bytes.size());
      if (offset > s.bytes.size()) return -1;
      s.at = offset;
      return 0;
    };
    calls.zclose_file = calls.zerror_file = [](voidpf, voidpf) { return 0; };
    handle.reset(unzOpen2_64("", &calls));
  }
};

ZipArchive::ZipArchive(InputFile file) : file_(std::move(file)), source_(std::make_unique<Source>()) {
  source_->bytes = file_.bytes();
  source_->open();
  void* zip = source_->handle.get();
  if (zip == nullptr) file_.fail("it is not a zip archive, or it is cut short");
  for (int status = unzGoToFirstFile(zip); status == UNZ_OK; status = unzGoToNextFile(zip)) {
    std::array<char, 1024> name{};
    unz64_file_pos place{};
    if (unzGetCurrentFileInfo64(zip, nullptr, name.data(), name.size() - 1, nullptr, 0, nullptr, 0) ==
            UNZ_OK &&
        unzGetFilePos64(zip, &place) == UNZ_OK)
      entries_.try_emplace(key_of(name.data()), place.pos_in_zip_directory, place.num_of_file);
  }
}

ZipArchive::~ZipArchive() = default;

std::string ZipArchive::key_of(std::string_view name) {
  std::string key = lower_case(percent_decoded(name));
  std::ranges::replace(key, '\\', '/');
  return key.erase(0, key.find_first_not_of('/'));
}

void ZipArchive::read(std::string_view name, const std::function<void(std::string_view)>& take) {
  if (!has(name)) file_.fail("the archive lacks " + quote(name));
  void* zip = source_->handle.get();
  const auto [directory, number] = entries_.at(key_of(name));
  const unz64_file_pos place{directory, number};
  const auto require_sound = [&](bool sound) {
    if (!sound) file_.fail(quote(name) + " in the archive is damaged, encrypted or not packed with deflate");
  };
  require_sound(unzGoToFilePos64(zip, &place) == UNZ_OK && unzOpenCurrentFile(zip) == UNZ_OK);
  std::vector<char> piece(piece_bytes);
  while (const int count = unzReadCurrentFile(zip, piece.data(), piece_bytes)) {
    require_sound(count > 0);
    require_modest(file_, unpacked_bytes_ += count);
    take({piece.data(), static_cast<std::size_t>(count)});
  }
  require_sound(unzCloseCurrentFile(zip) == UNZ_OK);  // which checks the CRC
}

std::string ZipArchive::read(std::string_view name) {
  std::string whole;
  read(name, [&](std::string_view piece) { whole += piece; });
  return whole;
}

}  // namespace rastrum::io
