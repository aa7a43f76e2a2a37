#include "io/output_file.hpp"

#include <fcntl.h>
#include <sys/statvfs.h>

#include <random>
#include <utility>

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

std::string link_to(const Descriptor& file) { return "/proc/self/fd/" + std::to_string(file.get()); }

}  // namespace

OutputFile::OutputFile(fs::path path) : path_(std::move(path)), target_(target_of(path_)) {
  std::error_code error;
  fs::create_directories(folder(), error);
  if (error) refuse(path_, error.message());
  draft_ = folder() /
           (".rastrum-" + std::to_string(getpid()) + "-" + std::to_string(std::random_device()()) + ".part");
#ifdef O_TMPFILE
  // The file has no name until it is complete, so a kill leaves nothing behind. Not every file system can do
  // that, and naming it later takes /proc.
  file_.emplace(open(folder().c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666));
  if (file_->get() >= 0 && access(link_to(*file_).c_str(), F_OK) == 0) return;
#endif
  file_.reset();
  file_.emplace(open(draft_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666));
  if (file_->get() < 0) refuse(path_, last_system_error());
  is_named_ = true;
}

OutputFile::~OutputFile() {
  if (is_named_) unlink(draft_.c_str());
}

void OutputFile::write_at(std::uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(file_->get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno != EINTR) refuse(path_, last_system_error());
    if (written <= 0) continue;
    bytes.remove_prefix(written);
    offset += written;
  }
}

void OutputFile::commit() {
  // Network file systems report a full disk only on closing.
  if (close(dup(file_->get())) != 0) refuse(path_, last_system_error());
  if (!is_named_ &&
      linkat(AT_FDCWD, link_to(*file_).c_str(), AT_FDCWD, draft_.c_str(), AT_SYMLINK_FOLLOW) != 0)
    refuse(path_, last_system_error());
  is_named_ = true;
  if (rename(draft_.c_str(), target_.c_str()) != 0) refuse(path_, last_system_error());
  is_named_ = false;
}

void write_file(const fs::path& path, std::initializer_list<std::string_view> parts) {
  OutputFile file(path);
  std::uint64_t offset = 0;
  for (const std::string_view part : parts) file.write_at(std::exchange(offset, offset + part.size()), part);
  file.commit();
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
