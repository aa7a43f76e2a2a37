#include "io/input_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>

#include "io/descriptor.hpp"
#include "rastrum/error.hpp"

namespace rastrum::io {

InputFile::InputFile(std::filesystem::path path) : path_(std::move(path)) {
  // Without O_NONBLOCK, opening a named pipe would wait for ever.
  const Descriptor file(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status {};
  if (file.get() < 0 || fstat(file.get(), &status) != 0) fail("cannot be opened: " + last_system_error());
  if (!S_ISREG(status.st_mode))
    fail(S_ISDIR(status.st_mode) ? "is a folder, not a file" : "is not a regular file");
  const auto size = static_cast<std::size_t>(status.st_size);
  if (size == 0) fail("the file is empty");
  void* memory = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.get(), 0);
  if (memory == MAP_FAILED) fail("cannot be read: " + last_system_error());
  mapping_ = {memory, [size](void* mapped) { munmap(mapped, size); }};
  bytes_ = {static_cast<const char*>(memory), size};
  if (bytes_.starts_with("version https://git-lfs"))
    fail("this is a Git LFS pointer, not the file itself: run 'git lfs pull'");
}

InputFile InputFile::unpacked(std::string bytes) const {
  auto owner = std::make_shared<const std::string>(std::move(bytes));
  InputFile file(path_, *owner);
  file.unpacked_ = std::move(owner);
  return file;
}

std::filesystem::path InputFile::plain_path() const {
  return extension_of(path_) == ".gz" ? std::filesystem::path(path_).replace_extension() : path_;
}

void InputFile::release(std::string_view part) const {
  static const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const auto offset =
      reinterpret_cast<std::uintptr_t>(part.data()) - reinterpret_cast<std::uintptr_t>(bytes_.data());
  if (!mapping_ || offset >= bytes_.size()) return;
  madvise(static_cast<char*>(mapping_.get()) + offset / page * page, part.size() + offset % page,
          MADV_DONTNEED);
}

void InputFile::fail(const std::string& cause) const { throw FileError(path_, cause); }

void InputFile::fail_at_byte(const char* place, const std::string& cause) const {
  fail("byte " + std::to_string(place - bytes_.data()) + ": " + cause);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(lower, lower.begin(),
                         [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; });
  return lower;
}

std::string extension_of(const std::filesystem::path& path) { return lower_case(path.extension().string()); }

}  // namespace rastrum::io
