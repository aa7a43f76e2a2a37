#pragma once

// gzip and zip. Both refuse to unpack far more than any model does.

#include <functional>
#include <map>

#include "io/input_file.hpp"

namespace rastrum::io {

bool is_gzip(std::string_view bytes);

/// Throws FileError.
InputFile gunzip(const InputFile& file);

/// Entries are named as in the Open Packaging Conventions: letter case, %XX and a first slash do not count.
/// Every method throws FileError.
class ZipArchive {
 public:
  explicit ZipArchive(InputFile file);
  ~ZipArchive();
  ZipArchive(const ZipArchive&) = delete;
  ZipArchive& operator=(const ZipArchive&) = delete;

  /// The same for all spellings of a name.
  static std::string key_of(std::string_view name);
  bool has(std::string_view name) const { return entries_.contains(key_of(name)); }

  /// Gives an entry to `take` piece by piece. That must not read another meanwhile.
  void read(std::string_view name, const std::function<void(std::string_view)>& take);
  std::string read(std::string_view name);

 private:
  struct Source;

  InputFile file_;
  std::unique_ptr<Source> source_;
  std::map<std::string, std::pair<std::uint64_t, std::uint64_t>> entries_;  ///< as minizip finds them again
  std::size_t unpacked_bytes_ = 0;
};

}  // namespace rastrum::io
