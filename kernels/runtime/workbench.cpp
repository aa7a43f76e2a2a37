#include "runtime/workbench.hpp"

#include <cstring>
#include <numeric>

#include "rastrum/error.hpp"
#include "runtime/host_sweep.hpp"
#include "runtime/memory.hpp"

namespace rastrum {
namespace {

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

  void run(const Sweep& sweep, std::uint32_t count) override { sweep_on_host(sweep, count); }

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
