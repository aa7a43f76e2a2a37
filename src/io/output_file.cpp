#include "io/output_file.hpp"

#include <fcntl.h>
#include <sys/statvfs.h>

#include <random>

#include "io/descriptor.hpp"
#include "rastrum/error.hpp"

namespace rastrum::io {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void refuse(const fs::path& path, const std::string& cause) {
  throw FileError(path, "cannot be written: " + cause);
}

/// A link is written through, not replaced.
fs::path target_of(const fs::path& path) {
  std::error_code error;
  fs::path target =
      fs::is_symlink(path, error) ? fs::weakly_canonical(path, error) : fs::absolute(path, error);
  if (error) refuse(path, error.message());
  const fs::file_status status = fs::status(target, error);
  if (error == std::errc::filename_too_long) refuse(path, error.message());
  if (fs::exists(status) && !fs::is_regular_file(status))
    refuse(path, fs::is_directory(status) ? "it is a folder" : "it is not a regular file");
  return target;
}

bool write_all(int file, std::initializer_list<std::string_view> parts) {
  for (std::string_view part : parts) {
    while (!part.empty()) {
      const ssize_t written = write(file, part.data(), part.size());
      if (written < 0 && errno != EINTR) return false;
      if (written > 0) part.remove_prefix(written);
    }
  }
  // Network file systems report a full disk only on closing.
  return close(dup(file)) == 0;
}

/// The file has no name until it is complete, so a kill leaves nothing behind. Not every file system can.
bool write_unnamed([[maybe_unused]] const fs::path& draft,
                   [[maybe_unused]] std::initializer_list<std::string_view> parts) {
#ifdef O_TMPFILE
  const Descriptor file(open(draft.parent_path().c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666));
  const std::string link = "/proc/self/fd/" + std::to_string(file.get());
  return file.get() >= 0 && write_all(file.get(), parts) &&
         linkat(AT_FDCWD, link.c_str(), AT_FDCWD, draft.c_str(), AT_SYMLINK_FOLLOW) == 0;
#else
  return false;
#endif
}

bool write_named(const fs::path& draft, std::initializer_list<std::string_view> parts) {
  const Descriptor file(open(draft.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666));
  return file.get() >= 0 && write_all(file.get(), parts);
}

}  // namespace

void write_file(const fs::path& path, std::initializer_list<std::string_view> parts) {
  const fs::path target = target_of(path);
  std::error_code error;
  fs::create_directories(target.parent_path(), error);
  if (error) refuse(path, error.message());
  const fs::path draft = target.parent_path() / (".rastrum-" + std::to_string(getpid()) + "-" +
                                                 std::to_string(std::random_device()()) + ".part");
  if ((write_unnamed(draft, parts) || write_named(draft, parts)) &&
      rename(draft.c_str(), target.c_str()) == 0)
    return;
  const std::string cause = last_system_error();
  unlink(draft.c_str());
  refuse(path, cause);
}

void require_writable(const fs::path& path) {
  fs::path folder = target_of(path).parent_path();
  std::error_code error;
  while (!fs::exists(folder, error) && folder.has_relative_path()) folder = folder.parent_path();
  if (!fs::is_directory(folder, error)) refuse(path, folder.string() + " is not a folder");
  if (access(folder.c_str(), W_OK | X_OK) != 0) refuse(path, folder.string() + ": " + last_system_error());
  struct statvfs disk {};
  if (statvfs(folder.c_str(), &disk) == 0 && disk.f_blocks != 0 && disk.f_bfree == 0)
    refuse(path, "the disk is full");
}

}  // namespace rastrum::io
