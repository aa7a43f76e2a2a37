#include "io/scratch.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include "device/parallel.hpp"
#include "io/descriptor.hpp"
#include "rastrum/error.hpp"

namespace rastrum::io {
namespace {

std::size_t page_bytes() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

int open_unnamed(const std::filesystem::path& folder) {
#ifdef O_TMPFILE
  if (const int file = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600); file >= 0) return file;
#endif
  std::string name = (folder / ".rastrum-XXXXXX").string();
  const int file = mkostemp(name.data(), O_CLOEXEC);
  if (file >= 0) unlink(name.c_str());
  return file;
}

}  // namespace

struct Scratch::File {
  explicit File(std::filesystem::path where) : folder(std::move(where)), descriptor(open_unnamed(folder)) {}

  [[noreturn]] void fail(int error) const {
    throw FileError(folder,
                    "scratch files cannot be written here: " + std::generic_category().message(error) +
                        ". --temp names another folder for them");
  }

  std::filesystem::path folder;
  Descriptor descriptor;
};

Scratch::Scratch(std::filesystem::path folder) : file_(std::make_shared<File>(std::move(folder))) {
  if (file_->descriptor.get() < 0) file_->fail(errno);
}

std::shared_ptr<void> Scratch::allocate(std::size_t bytes) {
  const std::size_t page = page_bytes();
  constexpr std::size_t simd_padding = 256, least_mapping = std::size_t{64} << 20;
  const std::size_t size = divide_up(bytes + simd_padding, page) * page;
  const int descriptor = file_->descriptor.get();
  const std::scoped_lock lock(mutex_);
  if (used_ + size > mapping_end_) {
    const std::size_t length = std::max(size, least_mapping);
    void* memory =
        mmap(nullptr, length, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, static_cast<off_t>(used_));
    if (memory == MAP_FAILED) file_->fail(errno);
    mapping_ = {static_cast<std::byte*>(memory), [length](std::byte* mapped) { munmap(mapped, length); }};
    mapping_start_ = used_;
    mapping_end_ = used_ + length;
  }
  // A store to a page for which the disk has no room would kill the process, so the room is taken first.
  const auto offset = static_cast<off_t>(used_), length = static_cast<off_t>(size);
  int error = EINTR;
  while (error == EINTR) error = posix_fallocate(descriptor, offset, length);
  if (error != 0) file_->fail(error);
  std::byte* first = mapping_.get() + (used_ - mapping_start_);
  used_ += size;
  return {first, [file = file_, mapping = mapping_, offset, length](void* /*memory*/) {
            // Where a file system cannot do this, the room comes back when the file is closed.
            fallocate(file->descriptor.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, length);
          }};
}

void discard(std::span<const std::byte> bytes) {
  void* first = const_cast<std::byte*>(bytes.data());
  std::size_t size = bytes.size();
  if (std::align(page_bytes(), page_bytes(), first, size) != nullptr)
    madvise(first, size - size % page_bytes(), MADV_REMOVE);
}

}  // namespace rastrum::io
