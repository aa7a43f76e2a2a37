#pragma once

// Host memory: aligned arrays on huge pages, and a pool that reuses blocks from frame to frame.

#include <cstddef>
#include <cstdlib>
#include <functional>
#include <memory>
#include <mutex>
#include <new>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace rastrum {

/// A std::bad_alloc that says what needed how much.
class OutOfMemory : public std::bad_alloc {
 public:
  /// `bytes` is 0 if it is not known. `task` completes "there is not enough memory", as "to load x.ply" does.
  explicit OutOfMemory(std::size_t bytes, const std::string& task = "");

  const char* what() const noexcept override { return message_.what(); }

  /// Rethrows the current std::bad_alloc as one of these, for `task` unless it has one already.
  [[noreturn]] static void rethrow_for(const std::string& task);

 private:
  std::size_t bytes_;
  bool has_task_;
  std::runtime_error message_;  ///< unlike a string, it is copied without throwing
};

/// Returns `work()`. If memory runs out there, the error names `describe()` as the task.
template <class Describe, class Work>
decltype(auto) as_task(const Describe& describe, const Work& work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    OutOfMemory::rethrow_for(describe());
  }
}

/// The memory of the machine, or of the process's control group or one above it, without the swap.
std::size_t available_memory();

/// For memory that will all be written. Linux would grant more than the machine or the container has, and
/// then kill the process without a word.
void require_room_for(std::size_t bytes);

/// Asks for huge pages, which take a fraction of the time to fault in and to walk.
void advise_huge_pages(void* memory, std::size_t bytes) noexcept;

/// Uninitialised host memory, aligned to 256 bytes, as DLPack asks. Throws std::bad_alloc.
std::shared_ptr<void> allocate_host(std::size_t bytes);

/// Lends blocks and takes them back for reuse, so that a steady frame allocates nothing. A block may be
/// given back from any thread, and after the pool is gone.
class BufferPool {
 public:
  using Allocate = std::function<std::shared_ptr<void>(std::size_t)>;

  explicit BufferPool(Allocate allocate) : allocate_(std::move(allocate)) {}

  std::shared_ptr<void> borrow(std::size_t bytes);

 private:
  struct Block {
    std::shared_ptr<void> memory;
    std::size_t bytes;
  };
  struct Shelf {
    std::mutex mutex;
    std::vector<Block> blocks;  ///< oldest first
  };

  Allocate allocate_;
  std::shared_ptr<Shelf> shelf_ = std::make_shared<Shelf>();
};

/// An uninitialised array, followed by enough zeroed room for a vector load that starts inside it.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);
  static constexpr std::size_t padding = 256;

 public:
  Buffer() = default;
  /// With a `pool`, whose blocks must be on the host, the memory is borrowed.
  explicit Buffer(std::size_t size, BufferPool* pool = nullptr) : size_(size) {
    memory_ = pool != nullptr ? pool->borrow(bytes() + padding) : allocate_host(bytes() + padding);
    std::uninitialized_fill_n(reinterpret_cast<char*>(end()), padding, 0);
  }
  Buffer(Buffer&&) noexcept = default;
  Buffer& operator=(Buffer&&) noexcept = default;
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() = default;

  T* data() const { return static_cast<T*>(memory_.get()); }
  std::size_t size() const { return size_; }
  std::size_t bytes() const { return size_ * sizeof(T); }
  T* begin() const { return data(); }
  T* end() const { return data() + size_; }
  T& operator[](std::size_t index) const { return data()[index]; }

 private:
  std::shared_ptr<void> memory_;
  std::size_t size_ = 0;
};

/// Resizes a large, empty vector without a page fault every 4 KiB.
template <class T>
void resize_large(std::vector<T>& vector, std::size_t size) {
  try {
    vector.reserve(size);
  } catch (const std::bad_alloc&) {
    throw OutOfMemory(size * sizeof(T));
  }
  advise_huge_pages(vector.data(), size * sizeof(T));
  vector.resize(size);
}

}  // namespace rastrum
