#include "runtime/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <new>

namespace rastrum {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20;
constexpr std::size_t shelf_blocks = 32;

}  // namespace

void advise_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page, huge_page, memory, bytes) != nullptr) {
    madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
#endif
}

std::shared_ptr<void> allocate_host(std::size_t bytes) {
  if (bytes < huge_page) {
    constexpr std::align_val_t alignment{256};
    return {::operator new(bytes, alignment), [](void* memory) { ::operator delete(memory, alignment); }};
  }
  // Mapped directly, so that freeing it returns it to the system.
  const std::size_t mapped = bytes + huge_page;
  void* base = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (base == MAP_FAILED) throw std::bad_alloc();
  void* aligned = base;
  std::size_t room = mapped;
  std::align(huge_page, bytes, aligned, room);
  advise_huge_pages(aligned, bytes);
  return {aligned, [base, mapped](void*) { munmap(base, mapped); }};
}

std::shared_ptr<void> BufferPool::borrow(std::size_t bytes) {
  Block block{nullptr, bytes};
  {
    const std::scoped_lock lock(shelf_->mutex);
    auto& blocks = shelf_->blocks;
    blocks.reserve(shelf_blocks + 1);  // giving back must not throw
    const auto fit =
        std::find_if(blocks.rbegin(), blocks.rend(), [&](const Block& b) { return b.bytes == bytes; });
    if (fit != blocks.rend()) {
      block = std::move(*fit);
      blocks.erase(std::next(fit).base());
    } else if (blocks.size() > shelf_blocks / 4) {
      blocks.erase(blocks.begin());  // sizes that are no longer asked for drain away
    }
  }
  if (!block.memory) block.memory = allocate_(bytes);
  void* memory = block.memory.get();
  return {memory, [block = std::move(block), weak = std::weak_ptr(shelf_)](void*) mutable {
            Block returned = std::move(block);
            const auto shelf = weak.lock();
            if (!shelf) return;
            const std::scoped_lock lock(shelf->mutex);
            if (shelf->blocks.size() == shelf_blocks) shelf->blocks.erase(shelf->blocks.begin());
            shelf->blocks.push_back(std::move(returned));
          }};
}

}  // namespace rastrum
