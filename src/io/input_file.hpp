#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace rastrum::io {

/// A file's bytes, mapped and not copied. Copies share them.
class InputFile {
 public:
  /// Throws FileError unless `path` is a readable regular file with something in it.
  explicit InputFile(std::filesystem::path path);

  /// Bytes that the caller keeps alive, under a name for messages.
  InputFile(std::filesystem::path name, std::string_view bytes) : path_(std::move(name)), bytes_(bytes) {}

  /// What this file holds once it is unpacked.
  InputFile unpacked(std::string bytes) const;

  /// The path that tells its format: without a last ".gz".
  std::filesystem::path plain_path() const;

  const std::filesystem::path& path() const { return path_; }
  std::string_view bytes() const { return bytes_; }

  /// Keeps the bytes mapped, and points to the first. Null if they were not mapped from a file.
  std::shared_ptr<const void> mapping() const { return mapping_; }

  /// Lets the system drop some of the bytes from memory. They can still be read.
  void release(std::string_view part) const;

  [[noreturn]] void fail(const std::string& cause) const;
  [[noreturn]] void fail_at_byte(const char* place, const std::string& cause) const;

 private:
  std::filesystem::path path_;
  std::string_view bytes_;
  std::shared_ptr<void> mapping_;
  std::shared_ptr<const std::string> unpacked_;
};

/// With its dot, in lower case.
std::string extension_of(const std::filesystem::path& path);

std::string lower_case(std::string_view text);

}  // namespace rastrum::io
