#include "runtime/workbench.hpp"

#include <atomic>
#include <cstring>
#include <numeric>

#include "rastrum/error.hpp"
#include "runtime/memory.hpp"
#include "runtime/parallel.hpp"

namespace rastrum {
namespace {

struct HostAtomics {
  static constexpr auto relaxed = std::memory_order_relaxed;

  static std::uint32_t add(std::uint32_t* target, std::uint32_t value) {
    return std::atomic_ref(*target).fetch_add(value, relaxed);
  }
  static std::uint32_t exchange(std::uint32_t* target, std::uint32_t value) {
    return std::atomic_ref(*target).exchange(value, relaxed);
  }

  static void lower(std::int32_t* target, std::int32_t value) {
    const std::atomic_ref least(*target);
    std::int32_t held = least.load(relaxed);
    while (value < held && !least.compare_exchange_weak(held, value, relaxed)) {
    }
  }

  /// Sets it if it is 0, and returns what it was.
  static std::uint64_t claim(std::uint64_t* target, std::uint64_t value) {
    const std::atomic_ref entry(*target);
    std::uint64_t held = entry.load(relaxed);
    if (held == 0) entry.compare_exchange_strong(held, value, relaxed);
    return held;
  }
};

class HostWorkbench final : public Workbench {
 public:
  bool is_on_host() const override { return true; }
  /// With room for a vector load that starts inside it.
  std::shared_ptr<void> allocate(std::size_t bytes) override { return allocate_host(bytes + 256); }

  void fill(void* memory, int byte, std::size_t bytes) override {
    parallel_runs(bytes, grain::bytes, [&](std::size_t begin, std::size_t end) {
      std::memset(static_cast<char*>(memory) + begin, byte, end - begin);
    });
  }

  void upload(void* memory, const void* host, std::size_t bytes) override { download(memory, host, bytes); }
  void download(void* host, const void* memory, std::size_t bytes) override {
    if (bytes != 0) std::memcpy(host, memory, bytes);
  }

  void require_on_device(std::span<const std::byte> /*memory*/, const std::string& name) override {
    throw InvalidArgument(name + " is on a CUDA device, and this renderer is on the CPU");
  }

  void run(const Sweep& sweep, std::uint32_t count) override {
    std::visit(
        [count](const auto& shared) {
          parallel_runs(count, grain::heavy_items / 4, [&](std::size_t begin, std::size_t end) {
            // A copy, which the sweep's stores cannot touch.
            const auto own = shared;
            for (std::size_t i = begin; i < end; ++i) own(static_cast<std::uint32_t>(i), HostAtomics{});
          });
        },
        sweep);
  }

  void scan(std::uint32_t* counts, std::uint32_t length) override {
    std::inclusive_scan(counts, counts + length, counts);
  }
  void wait() override {}
};

}  // namespace

Workbench& host_workbench() {
  static HostWorkbench bench;
  return bench;
}

}  // namespace rastrum
