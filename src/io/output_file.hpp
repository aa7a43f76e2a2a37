#pragma once

#include <filesystem>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "io/descriptor.hpp"

namespace rastrum::io {

/// A file that is being written. It appears whole when it is committed, or not at all, also if the process is
/// killed. Every call throws FileError.
class OutputFile {
 public:
  /// Makes missing folders.
  explicit OutputFile(std::filesystem::path path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// Where the file will be, with links followed.
  std::filesystem::path folder() const { return target_.parent_path(); }

  void write_at(std::uint64_t offset, std::string_view bytes);
  void commit();

 private:
  std::filesystem::path path_, target_, draft_;
  std::optional<Descriptor> file_;
  bool is_named_ = false;  ///< it has the name `draft_`
};

/// Writes `parts` one after another, as an OutputFile.
void write_file(const std::filesystem::path& path, std::initializer_list<std::string_view> parts);

/// Throws FileError if write_file is sure to fail. Makes nothing.
void require_writable(const std::filesystem::path& path);

}  // namespace rastrum::io
