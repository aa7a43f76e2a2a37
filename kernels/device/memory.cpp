#include "device/memory.hpp"

#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <limits>

namespace rastrum {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20;
constexpr std::size_t alignment = 256;
constexpr std::size_t shelf_blocks = 32;

std::string amount_text(std::size_t bytes) {
  if (bytes < (std::size_t{1} << 30)) return std::to_string((bytes + (1 << 20) - 1) >> 20) + " MiB";
  const std::size_t tenths = ((bytes >> 20) * 10 + 512) >> 10;
  return std::to_string(tenths / 10) + "." + std::to_string(tenths % 10) + " GiB";
}

/// The number in a file after `skipped` others, or `otherwise`.
std::size_t number_in(const std::string& path, int skipped, std::size_t otherwise) {
  std::ifstream file(path);
  std::size_t number = 0;
  for (int i = 0; i <= skipped; ++i) file >> number;
  return file ? number : otherwise;
}

std::string describe_shortage(std::size_t bytes, const std::string& task) {
  std::string text = "there is not enough memory" + (task.empty() ? "" : " " + task) + ": ";
  text += bytes == 0 ? "more is needed than" : amount_text(bytes) + " are needed, beside";
  return text + " the " + amount_text(number_in("/proc/self/statm", 1, 0) * sysconf(_SC_PAGESIZE)) +
         " in use";
}

}  // namespace

OutOfMemory::OutOfMemory(std::size_t bytes, const std::string& task)
    // NOLINTNEXTLINE(bugprone-throw-keyword-missing): it only holds the text
    : bytes_(bytes), has_task_(!task.empty()), message_(describe_shortage(bytes, task)) {}

void OutOfMemory::rethrow_for(const std::string& task) {
  try {
    throw;
  } catch (const OutOfMemory& error) {
    if (error.has_task_) throw;
    throw OutOfMemory(error.bytes_, task);
  } catch (const std::bad_alloc&) {
    throw OutOfMemory(0, task);
  }
}

std::size_t available_memory() {
  struct sysinfo machine {};
  if (sysinfo(&machine) != 0) return std::numeric_limits<std::size_t>::max();
  std::size_t most = std::size_t{machine.totalram} * machine.mem_unit;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string path =
        line.substr(line.find('/') == std::string::npos ? line.size() : line.find('/')) + "/";
    for (std::size_t end = 0; end != std::string::npos; end = path.find('/', end + 1)) {
      const std::string limit =
          unified ? "/sys/fs/cgroup" + path.substr(0, end) + "/memory.max"
                  : "/sys/fs/cgroup/memory" + path.substr(0, end) + "/memory.limit_in_bytes";
      most = std::min(most, number_in(limit, 0, most));
    }
  }
  return most;
}

void require_room_for(std::size_t bytes) {
  constexpr std::size_t always_fits = std::size_t{256} << 20;  // and is not worth reading files for
  struct sysinfo machine {};
  if (bytes <= always_fits || sysinfo(&machine) != 0) return;
  if (bytes > available_memory() + std::size_t{machine.totalswap} * machine.mem_unit)
    throw OutOfMemory(bytes);
}

void advise_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page, huge_page, memory, bytes) != nullptr) {
    madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
#endif
}

std::shared_ptr<void> allocate_host(std::size_t bytes) {
  if (bytes < huge_page) {
    // glibc cannot put an aligned block in the hole that its like has left, so the heap would creep.
    std::size_t room = bytes + alignment;
    void *base = ::operator new(room), *aligned = base;
    return {std::align(alignment, bytes, aligned, room), [base](void*) { ::operator delete(base); }};
  }
  // Mapped directly, so that freeing it returns it to the system.
  const std::size_t mapped = bytes + huge_page;
  void* base = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (base == MAP_FAILED) throw OutOfMemory(bytes);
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
